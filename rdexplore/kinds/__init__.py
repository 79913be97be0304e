"""What each kind of fit brings: its findings, words, figures, script and saved form."""
