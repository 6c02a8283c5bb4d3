"""From a file's bytes to cells, and from cells to a series for each symbol."""
