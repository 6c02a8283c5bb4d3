"""What is studied: prices with options, or a copy of the user's own Cerebro."""
