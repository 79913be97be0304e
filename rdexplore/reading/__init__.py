"""From a file to a DataFrame: the one reader of the library, dashboard and command line."""
