"""Requests to Yahoo, and the cache of its replies."""
