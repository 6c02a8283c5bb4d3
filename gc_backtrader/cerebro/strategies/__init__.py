"""Strategies: loading them, their params, and calling a rule."""
