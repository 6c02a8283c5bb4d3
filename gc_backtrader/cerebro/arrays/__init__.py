"""Backtrader's indicators computed on whole arrays, with the same values to the bit."""
