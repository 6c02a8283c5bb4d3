"""Compiled sweeps, and the tests of whether a result is real."""
