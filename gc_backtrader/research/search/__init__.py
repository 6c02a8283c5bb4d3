"""Searching a grid of params: the sweep, the ranking, and the winner."""
