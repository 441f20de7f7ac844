"""One small file for each dialog."""
