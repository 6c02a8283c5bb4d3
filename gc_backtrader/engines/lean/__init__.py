"""Any strategy, unchanged, without Cerebro's cost for each bar."""
