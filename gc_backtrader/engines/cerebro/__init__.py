"""The engine that runs a real Cerebro, and is the judge of the others."""
