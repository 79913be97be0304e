"""What is subtracted from the outcome before any estimate: covariates, and noise."""
