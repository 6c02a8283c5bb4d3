"""Brokers: the one that we build, and what can be asked of any."""
