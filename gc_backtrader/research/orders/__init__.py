"""Tomorrow's orders: from a strategy's last bar to a list for the user's own account."""
