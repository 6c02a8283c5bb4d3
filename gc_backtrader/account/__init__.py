"""Money: fills, costs, tariffs, the ledger, metrics and the comparison. It knows no Backtrader."""
