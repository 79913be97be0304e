"""What leaves the program: the HTML report, tables, and scripts that reproduce a result."""
