"""Getting the user's code and data to workers as they are now, and keeping runs apart."""
