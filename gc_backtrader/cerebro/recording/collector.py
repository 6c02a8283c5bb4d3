"""The analyzer that ``backtest`` adds to its Cerebro."""

from gc_backtrader.account.fills import NO_CASH, TOO_EARLY, Refusal
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.cerebro.brokers.queries import is_warming_up
from gc_backtrader.cerebro.feeds.roles import OurParams
from gc_backtrader.cerebro.insides import hold_back
from gc_backtrader.cerebro.recording.plotted import indicators_of
from gc_backtrader.cerebro.recording.recorder import Recorder
from gc_backtrader.cerebro.recording.terms import terms_of
from gc_backtrader.cerebro.types import Declared
from gc_backtrader.common.formatting import count, some
from gc_backtrader.common.progress import silent
from gc_backtrader.errors import OrderWarning, warn


class Collector(Recorder):
    """Leaves the ``ledger``, the ``indicators`` and the ``terms``.

    ``execution`` is what we built the Cerebro from, if we did. ``closes`` has each feed's whole
    closes by name, for a run that is stopped early and whose feeds are not preloaded.
    """

    params: Declared = (
        ("progress", silent),
        ("bars", 0),
        ("trade_from", None),
        ("execution", None),
        ("closes", None),
        ("keeps_indicators", True),
    )

    def start(self) -> None:
        super().start()
        self.measures_from, self.whole_closes = self.p.trade_from, self.p.closes
        if self.measures_from is not None:
            self._hold_back()
        if self.p.progress is not silent:  # the lean engine skips an analyzer without a next
            self.next = self._show_progress

    def _hold_back(self) -> None:
        """The bars before ``trade_from`` go to ``prenext``, as any other warm-up's do."""
        firsts = []
        for feed in self.strategy.datas:
            numbers = feed.lines.datetime.array
            early = sum(is_warming_up(self.strategy.broker, number) for number in numbers)
            firsts.append((numbers[early], early, feed))
        _, early, feed = min(firsts, key=lambda first: first[0])
        hold_back(self.strategy, feed, early + 1)

    def _show_progress(self) -> None:
        if len(self.strategy) % 64 == 0:
            self.p.progress("Backtesting", len(self.strategy), self.p.bars)

    def warn_of_idle_feeds(self, names: list[str]) -> None:
        target = getattr(type(self.strategy), "target", None)
        if getattr(target, "__module__", "").startswith("gc_backtrader."):  # it tried them all
            return
        first, *others = self.recording.roles.holdings.values()
        if others and names == others:
            warn(
                f"the strategy traded {first} alone, but it is compared with holding all the "
                "symbols; have it loop over self.datas, run one symbol at a time, or name the "
                "holdings with traded="
            )
        elif names and len(names) <= len(others):
            warn(f"the strategy never traded {some(names)}, which buy-and-hold still counts")

    def fail(self, error: Exception) -> None:
        raise error  # nothing but our result would be left of this run

    def finish(self, ledger: Ledger) -> None:
        self.ledger = ledger
        if self.p.keeps_indicators:
            self.indicators = indicators_of(self.strategy, self.recording)
        symbols = {holding.symbol for holding in ledger.holdings}
        self.terms = terms_of(self.strategy, symbols, self.p.execution)
        refusals = ledger.history.refusals
        if early := sum(refusal.reason == TOO_EARLY for refusal in refusals):
            warn(f"rejected {count(early, 'order')} from before trade_from", OrderWarning)
        if not isinstance(self.strategy, OurParams):  # RideMood reports its own
            _warn_of([refusal for refusal in refusals if refusal.reason != TOO_EARLY])


def _warn_of(refusals: list[Refusal]) -> None:
    if not refusals:
        return
    symbols = some(dict.fromkeys(refusal.symbol for refusal in refusals), 5)
    problem = f"{symbols}: the broker refused {count(len(refusals), 'order')}"
    if any(refusal.reason == NO_CASH for refusal in refusals):
        problem += "; leave spare cash for the commission and for a jump in the price"
    warn(problem, OrderWarning)
