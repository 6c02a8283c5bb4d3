"""The compiled engine, for RideMood and rules."""
