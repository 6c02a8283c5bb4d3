"""All that touches Backtrader's insides: the broker, the clock, the feeds' roles, recording."""
