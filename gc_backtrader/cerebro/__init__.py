"""All that touches Backtrader's insides, in a folder for each job."""
