"""Checks of whether a strategy knows prices before they happen."""
