"""Whole jobs that the window, the commands and the Python API share."""
