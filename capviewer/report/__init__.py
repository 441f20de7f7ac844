"""The night's report."""
