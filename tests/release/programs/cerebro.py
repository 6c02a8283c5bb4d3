"""The plugin in a user's own Cerebro."""

import backtrader as bt

import gc_backtrader as gcb


class MoodWithTrend(bt.Strategy):
    def __init__(self):
        self.filters = [
            gcb.GC2Filter(self.data, floor=0.1),
            gcb.GC3Filter(self.data.close, lam=0.8, exact=True),
            gcb.LSFilter(period=4, smooth=2),
        ]
        self.trend = bt.ind.SMA(period=20)

    def next(self):
        mood = self.filters[1].mood_ma[0]
        if not self.position and mood > 0 and self.data[0] > self.trend[0]:
            self.buy()
        elif self.position and mood < 0:
            self.close()


def cerebro_with(symbols, **options):
    cerebro = bt.Cerebro(**options)
    for symbol in symbols:
        cerebro.adddata(gcb.PriceFeed(dataname=gcb.read_prices(f"prices/{symbol}.csv")))
    cerebro.broker.setcash(500_000)
    return cerebro


def analysed(cerebro, **options):
    cerebro.addanalyzer(gcb.CycleTable)
    cerebro.addanalyzer(gcb.BenchmarkComparison, **options)
    (run,) = cerebro.run()
    table, comparison = run.analyzers
    return run, {
        "value": cerebro.broker.getvalue(),
        "table": [table.cycles, table.pending, table.accumulated_return, table.to_frame()],
        "table_analysis": table.get_analysis(),
        "comparison": [comparison.comparison, comparison.metrics, comparison.to_frame()],
        "curves": comparison.curves,
        "index_name": comparison.index_name,
        "comparison_analysis": comparison.get_analysis(),
    }


def at_the_close():
    cerebro = cerebro_with(["A", "HSI"])
    cerebro.broker.set_coc(True)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(gcb.RideMood, filter="gc3", band=0.05, benchmark="HSI")
    run, numbers = analysed(cerebro)
    figures = gcb.plot_cerebro(cerebro, "cerebro.png", volume=False)
    return numbers | {"figures": len(figures), "moods": [m.mood_ma[0] for m in run.moods.values()]}


def in_hong_kong():
    cerebro = cerebro_with(["A", "B"], cheat_on_open=True, runonce=False)
    commission = gcb.HongKongCommission(brokerage=0.0003, slippage=0.0001)
    cerebro.broker.addcommissioninfo(commission)
    cerebro.addsizer(gcb.SleeveSizer, lot={"A": 400, "B": 500})
    cerebro.addstrategy(gcb.RideMood, floor=0.1)
    _, numbers = analysed(cerebro, benchmark=gcb.read_prices("prices/HSI.csv"))
    return numbers | {"note": commission.charges(123_400, "2022-03-01")}


def own_strategy():
    cerebro = cerebro_with(["A"])
    cerebro.addsizer(gcb.SleeveSizer, buffer=0.05)
    cerebro.addstrategy(MoodWithTrend)
    run, numbers = analysed(cerebro)
    names = ("a1", "a2", "mood", "mood_ma", "sigma")
    lines = [{name: list(getattr(own, name).array) for name in names} for own in run.filters]
    return numbers | {"lines": lines}


def optimised():
    cerebro = cerebro_with(["A"], stdstats=False, maxcpus=1)
    cerebro.optstrategy(gcb.RideMood, filter="ls", lam=[0.6, 0.8])
    cerebro.addanalyzer(gcb.BenchmarkComparison)
    return [run.analyzers[0].metrics for (run,) in cerebro.run()]


def main():
    return {run.__name__: run() for run in (at_the_close, in_hong_kong, own_strategy, optimised)}
