"""Tests of whether luck, or a search among settings, could explain a result."""
