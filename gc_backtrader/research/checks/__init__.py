"""A module for each test of a result, and the verdict on them all."""
