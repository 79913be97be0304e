"""The dashboard's state, background jobs and shared widgets. The pages are in pages/."""
