"""Strategies to copy and change. Each file is also a Cerebro script."""

from gc_backtrader import RideMood

__all__ = ["RideMood"]
