"""One module per file format, and one table that picks among them."""
