"""The side that a strategy wants at each close."""

import backtrader as bt

from gc_backtrader.cerebro.brokers.queries import unfilled_market_orders
from gc_backtrader.cerebro.insides import feed_name


class WantedSides(bt.Analyzer):
    """By feed name, the side at each of its bars once the market orders have filled."""

    def start(self) -> None:
        self.rets: dict[str, list[int]] = {feed_name(feed): [] for feed in self.datas}

    def next(self) -> None:
        broker = self.strategy.broker
        for feed, sides in zip(self.datas, self.rets.values(), strict=True):
            if len(feed) > len(sides):
                orders = (order for order in unfilled_market_orders(broker) if order.data is feed)
                size = broker.getposition(feed).size + sum(
                    order.executed.remsize for order in orders
                )
                sides.append(int(size > 0) - int(size < 0))
