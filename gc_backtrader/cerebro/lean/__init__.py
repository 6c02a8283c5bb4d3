"""Running a Cerebro without its cost for each bar. ``runner`` is the way in."""
