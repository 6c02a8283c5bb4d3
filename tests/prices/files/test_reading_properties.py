"""Random series, written in random mixes of forms, come back as they were."""

import csv
import gzip
import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.effort import either
from support.market import walk

import gc_backtrader as gcb

LANGUAGES = [
    ("Date Open High Low Close Volume", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]),
    ("TRADE_DATE OPEN_PRICE HIGH_PRICE LOW_PRICE CLOSE_PRICE VOL", ["ascii"]),
    ("日期 开盘价 最高价 最低价 收盘价 成交量", ["gbk", "utf-8", "utf-16"]),
    ("日期 開市 最高 最低 收市 成交量", ["big5", "gbk"]),
    ("Datum Eröffnung Hoch Tief Schlusskurs Stücke", ["cp1252", "mac_roman"]),
    ("Date Ouverture Haut Bas Clôture Volume", ["latin-1", "utf-8"]),
    ("Fecha Apertura Máximo Mínimo Último Volumen", ["cp1252"]),
    ("Data Apertura Massimo Minimo Chiusura Volume", ["ascii"]),
    ("Data Otwarcie Najwyższy Najniższy Zamknięcie Wolumen", ["cp1250"]),
    ("Дата Открытие Максимум Минимум Закрытие Объем", ["cp1251"]),
]
PATTERNS = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%m/%d/%Y",
    "%d.%m.%y",
    "%m-%d-%y",
    "%Y%m%d",
    "%d-%b-%y",
    "%b %d, %Y",
    "%A %d %B %Y",
    "%Y-%m-%dT00:00:00+08:00",
    "%Y/%m/%d 16:00",
]
DATE_WRITERS = [
    *(lambda day, pattern=pattern: day.strftime(pattern) for pattern in PATTERNS),
    lambda day: str((day - pd.Timestamp("1899-12-30")).days),
    lambda day: str(int(day.timestamp()) + 52_200),
    lambda day: str(int(day.timestamp()) * 1000),
]


@pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
@settings(max_examples=either(100, 400))
@given(st.data())
def test_round_trip(tmp_path, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    frame = walk(
        pick(45, 90),
        data.draw(st.integers(0, 99)),
        pick("1999-11-01", "2021-03-02"),
        pick(2.0, 990.0, 25e3),
    )
    names, encodings = pick(*LANGUAGES)
    write_date = pick(*DATE_WRITERS)
    decimal, thousands = pick((".", ""), (".", ","), (",", "."), (",", ""), (",", " "), (".", "'"))
    money = pick("{}", "${}", "{} HKD")

    def number(value, digits):
        return f"{value:,.{digits}f}".translate({ord(","): thousands, ord("."): decimal})

    rows = [
        [write_date(day), *(money.format(number(price, 2)) for price in bar[:4]), number(bar[4], 0)]
        for day, bar in zip(frame.index, frame.to_numpy(), strict=True)
    ][:: pick(1, -1)]
    order = data.draw(st.permutations(range(6)))
    table = [[row[i] for i in order] for row in [names.split(), *rows]]
    titles = pick([], [["Price history"], []], [["From", "2019-01-01"], ["Currency", "HKD"]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(*",;\t|"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows([*titles, *table, *pick([], [[], ["Source: a vendor"]])])
    content = text.getvalue().encode(pick(*encodings))
    (tmp_path / "prices").write_bytes(pick(bytes, gzip.compress)(content))
    pd.testing.assert_frame_equal(gcb.read_prices(tmp_path / "prices"), frame, check_freq=False)
