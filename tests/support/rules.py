"""Random rules, written out as users would write them."""

import random

import backtrader as bt

import gc_backtrader as gcb

INPUTS = {
    "trend": lambda feed, mood, p: bt.ind.SMA(feed, period=p.days),
    "atr": lambda feed, mood, p: bt.ind.ATR(feed, period=7),
    "top": lambda feed, mood, p: bt.ind.BollingerBands(feed, period=p.days, devfactor=1).top,
    "calm": lambda feed, mood, p: bt.ind.EMA(mood.mood_ma, period=4) - mood.a1(-1),
}
CONDITIONS = [
    "bar.mood_ma > p.band",
    "bar.mood < -p.level",
    "bar.a1 > abs(bar.a2) * p.level",
    "bar.sigma * 100 > p.level",
    "bar.close > bar.open",
    "bar.high - bar.low > bar.atr",
    "bar.volume > 4e6",
    "bar.close > bar.trend",
    "bar.close > bar.top",
    "bar.calm > 0",
    "bar.side < 0",
    "memory.bars > p.days / 3",
    "memory.was_up",
    "bar.close < memory.peak * (1 - p.level / 50)",
    "is_near(bar.close, memory.peak)",
    "p.mood_word == 'bold'",
]


def is_near(price, peak):
    return abs(price / peak - 1) < 0.004


def random_rule(seed):
    draw = random.Random(seed)

    def condition():
        first, second = draw.sample(CONDITIONS, 2)
        return f"{draw.choice(['', 'not '])}{first} {draw.choice(['and', 'or'])} {second}"

    lines = [
        "def rule(bar, p, memory):",
        "    memory.bars = memory.bars + 1 if bar.side else 0",
        "    memory.peak = max(memory.peak, bar.close) if bar.side else bar.close",
        f"    if {condition()}: memory.was_up = bar.close > bar.open",
        *(f"    if {condition()}: return {side}" for side in draw.sample([1, -1, 0, 1], 3)),
        draw.choice(["", "    return 0", "    return -bar.side", "    return bar.mood > 0"]),
    ]
    scope = {"is_near": is_near}
    exec("\n".join(lines), scope)

    class Random(gcb.RuleStrategy):
        params = (("days", 12), ("level", 0.5), ("mood_word", "bold"))
        memory = {"bars": 0, "peak": 0, "was_up": False}
        inputs = {name: build for name, build in INPUTS.items() if f"bar.{name}" in "".join(lines)}
        rule = scope["rule"]

    return Random


def rule_with(**parts):
    return type(gcb.RuleStrategy)(
        "Mine", (gcb.RuleStrategy,), {"rule": lambda bar, p, memory: 1} | parts
    )
