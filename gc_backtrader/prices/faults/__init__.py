"""Faults in prices: which are certain enough to mend, and which can only be doubted."""
