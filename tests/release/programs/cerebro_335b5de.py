"""A user's Cerebro with ``Report``, a rule, ``traded`` and an instrument's stamp duty."""

import datetime as dt
import runpy

import backtrader as bt

import gc_backtrader as gcb

ATTRIBUTES = """total_return buy_and_hold equity deposits remainder metrics statistics
    yearly_returns monthly_returns comparison cycles pending sleeves positions index_name"""


def cerebro_of(prices, symbols, **options):
    cerebro = bt.Cerebro(stdstats=False, **options)
    cerebro.broker.setcash(100_000)
    for symbol in symbols:
        cerebro.adddata(bt.feeds.PandasData(dataname=prices[symbol]), name=symbol)
    return cerebro


def main():
    keeping = runpy.run_path("keeping.py")
    cross = runpy.run_path("strategies/cross.py", run_name="__main__")["Cross"]
    rule = runpy.run_path("strategies/atr_stop.py", run_name="__main__")["AtrStop"]
    prices = gcb.read_many("prices")
    numbers = {}

    cerebro = cerebro_of(prices, "AB")
    cerebro.broker.setcommission(commission=0.002)
    cerebro.broker.set_slippage_perc(0.001)
    cerebro.addsizer(bt.sizers.FixedSize, stake=500)
    cerebro.addstrategy(cross)
    cerebro.addanalyzer(gcb.Report, benchmark=prices["HSI"])
    (report,) = cerebro.run()[0].analyzers
    numbers["report"] = keeping["attributes"](report.result, ATTRIBUTES) | {
        "is_backtest": isinstance(report.result, gcb.BacktestResult),
        "analysis": report.get_analysis(),
        "json": keeping["steady"](report.result.to_dict()),
    }
    del numbers["report"]["json"]["settings"]["costs"]  # a broker's costs are given in words

    cerebro = cerebro_of(prices, "A", maxcpus=1)
    cerebro.addsizer(bt.sizers.PercentSizer, percents=50)
    cerebro.optstrategy(cross, fast=[3, 8])
    cerebro.addanalyzer(gcb.Report)
    numbers["optstrategy"] = {
        f"fast_{run.p.fast}": keeping["brief"](run.analyzers[0].result) for (run,) in cerebro.run()
    }

    for name, options in {"cheat_on_open": {"cheat_on_open": True}, "default": {}}.items():
        cerebro = cerebro_of(prices, "A", **options)
        cerebro.addstrategy(rule, filter="ls", days=15)
        cerebro.addanalyzer(gcb.Report)
        (report,) = cerebro.run()[0].analyzers
        numbers[f"rule_{name}"] = keeping["brief"](report.result)
        numbers[f"rule_{name}"]["value"] = cerebro.broker.getvalue()

    cerebro = cerebro_of(prices, "AB")
    cerebro.broker.addcommissioninfo(gcb.HongKongCommission(instrument="etf"))
    cerebro.addstrategy(gcb.RideMood, filter="gc3", traded=["B"])
    for analyzer in (gcb.Report, gcb.CycleTable, gcb.BenchmarkComparison):
        cerebro.addanalyzer(analyzer, traded="B")
    report, table, comparison = cerebro.run()[0].analyzers
    numbers["traded"] = keeping["brief"](report.result) | {
        "value": cerebro.broker.getvalue(),
        "cycle_table": table.to_frame(),
        "comparison": comparison.to_frame(),
    }

    numbers["charges"] = {
        kind: gcb.HongKongCommission(instrument=kind).charges(250_000, dt.date(2021, 9, 1))
        for kind in ("stock", "etf", "reit")
    }
    by_symbol = gcb.HongKongCommission(instrument={"A": "etf"})
    numbers["charges"]["by_symbol"] = by_symbol.charges(250_000, dt.date(2021, 9, 1), symbol="A")
    return numbers
