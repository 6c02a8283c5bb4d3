"""The published tables of arXiv:1405.2220, and our results beside them."""
