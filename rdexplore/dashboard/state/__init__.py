"""What the server holds for each visitor, and its background jobs. No Streamlit here."""
