"""Copying a Cerebro, so that it can be run afresh any number of times."""
