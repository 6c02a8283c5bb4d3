"""Which column is which: by its name, by its numbers, or by the user's word."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.findings import through_a_file, told
from support.market import walk

import gc_backtrader as gcb

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
ADJUSTED = walk(40)["close"] * np.where(np.arange(40) < 20, 0.9, 1)
UNKNOWN = ["aa", "bb", "cc", "dd", "ee"]


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


@pytest.mark.parametrize(
    "case", json.loads((CASES / "manifest.json").read_text()), ids=lambda case: case["file"]
)
def test_vendors_forms(case):
    frame = gcb.read_prices(CASES / case["file"], case["pick"], True, start=case.get("start"))
    ends = [*frame.index[[0, -1]].astype(str), *frame["close"].iloc[[0, -1]]]
    keys = ("rows", "first_date", "last_date", "first_close", "last_close")
    assert [len(frame), *ends] == [case[key] for key in keys]
    assert frame.notna().all(axis=None)


@pytest.mark.parametrize(
    "names",
    [
        "日期Date,开盘Open,最高High,最低Low,收盘Close,成交量（万手）Volume(M Shares)",
        "Date 日期,Open 開市,High 最高,Low 最低,Close 收市,Volume 成交量",
        "Datum / Date,Eröffnung / Open,Hoch / High,Tief / Low,Schluss / Close,Volumen",
        "Trading Day,Opening Price HKD,Day's High,Day Low,Official Close,Total Traded Quantity",
        "bar_date,dailyOpen,dailyHigh,dailyLow,dailyClose,shareVolume",
        "日期,开盘指数,最高指数,最低指数,收盘指数,成交数量",
        "年月日,始値(円),高値(円),安値(円),終値(円),売買高",
        "기준일자,시가,고가,저가,현재가,거래량",
        "date,adjOpen,adjHigh,adjLow,adjClose,adjVolume",
    ],
    ids=ascii,
)
def test_names(tmp_path, names):
    date, *fields = names.split(",")
    frame = walk(20).set_axis(fields, axis=1).rename_axis(date)
    frame.insert(0, "前收盘Prev Close", 1.0)
    found, said = through_a_file(frame, tmp_path)
    same(found, walk(20))
    assert said == ""


@pytest.mark.parametrize(
    "name",
    ["Close (adjusted)", "Split Adjusted Close", "收盘价(前复权)", "調整済み終値", "수정종가"],
    ids=ascii,
)
def test_names_of_the_adjusted_close(tmp_path, name):
    found, _ = through_a_file(walk(40).assign(**{name: ADJUSTED}), tmp_path)
    assert found["close"].tolist() == ADJUSTED.tolist()


@pytest.mark.parametrize("name", ["Wert2", "Total Return Index", "Price, adjusted for inflation"])
def test_an_adjusted_close_under_an_unknown_name_is_pointed_out(tmp_path, name):
    frame = walk(40).assign(**{name: ADJUSTED})
    found, said = through_a_file(frame, tmp_path)
    same(found, walk(40))
    columns = json.loads(re.search(r"columns=(\{.*\})", said)[1])
    found, said = through_a_file(frame, tmp_path, columns=columns)
    assert (found["close"].tolist(), said) == (ADJUSTED.tolist(), "")


def test_other_unused_columns_are_mentioned_only_if_they_may_matter(tmp_path):
    frame = walk(40)
    factors = frame.assign(adj_factor=ADJUSTED / frame["close"])
    assert "'adj_factor', which may adjust" in through_a_file(factors, tmp_path)[1]
    assert "did not use 'zz'" in through_a_file(frame.rename(columns={"open": "zz"}), tmp_path)[1]
    close = frame["close"]
    harmless = frame.assign(worth=close * 1e8, smooth=close.rolling(5).mean(), copy=close)
    assert through_a_file(harmless, tmp_path)[1] == ""


@pytest.mark.parametrize(
    "frame",
    [
        walk(40).set_axis(UNKNOWN, axis=1),
        walk(40).iloc[:, :4].set_axis(["AA", "BB", "CC", "DD"], axis=1),
        walk(40).iloc[:, 3:].set_axis(["PRZ", "NUM"], axis=1),
        pd.DataFrame({"aa": walk(40)["close"], "bb": walk(40)["close"].diff()}),
    ],
)
def test_fields_with_unknown_names_never_become_symbols(cli, frame):
    frame.to_csv("x.csv")
    assert "--columns close=NAME" in cli("scan", "x.csv").error()
    done = cli("scan", "x.csv", "--columns", f"close={frame.columns[0]}", "--json")
    assert [row["symbol"] for row in done.json()["symbols"]] == ["x"]
    with pytest.raises(gcb.PriceError, match="rename it to close"):
        gcb.scan(frame)


@pytest.mark.parametrize(
    "names",
    [
        ["Nasdaq", "Dow Jones Industrial Average"],
        ["Small Cap", "Large Cap", "High Dividend Yield"],
        ["MA", "LOW", "DIV", "PE"],
        ["上证指数", "恒生指数"],
    ],
    ids=ascii,
)
def test_symbols_stay_symbols(tmp_path, names):
    for pattern in ("{}", "Close_{}"):
        closes = {pattern.format(name): walk(60, i)["close"] for i, name in enumerate(names)}
        pd.DataFrame(closes).to_csv(tmp_path / "x.csv")
        assert list(gcb.read_many(tmp_path / "x.csv")) == names


@given(st.integers(0, 999), st.integers(5, 60))
def test_without_a_header_the_open_comes_first_when_gaps_hide_the_bodies(tmp_path, seed, bars):
    close = walk(bars, seed, decimals=4)["close"]
    open_ = close + np.random.default_rng(seed).normal(0, 0.02, bars).round(4)
    frame = pd.concat([open_, close + 0.2, close - 0.2, close], axis=1)
    frame.to_csv(tmp_path / "x.csv", header=False)
    assert gcb.read_prices(tmp_path / "x.csv")["close"].tolist() == close.tolist()


@pytest.mark.parametrize("header", [True, False])
def test_columns_reads_any_table(tmp_path, header):
    pair = {7: walk(30, 1), 8: walk(30, 2)}
    frame = (
        pd.concat(pair, names=["who"]).reset_index().set_axis(["who", "t, utc", *UNKNOWN], axis=1)
    )
    frame.insert(0, "date", "1999-01-04")
    frame["close"] = 1.0
    frame.to_csv(tmp_path / "x.csv", index=False, header=header)
    columns = "symbol=who,date=t, utc,open=aa,high=BB,low=cc,close=dd,volume=ee"
    if not header:
        columns = {role: i for i, role in enumerate(["symbol", "date", *walk(1)], 2)}
    found = gcb.read_many(tmp_path / "x.csv", columns=columns)
    for symbol, expected in pair.items():
        same(found[str(symbol)], expected)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "close"}, "name each role's column once"),
        ({"columns": "close=a,close=b"}, "once"),
        ({"columns": ["close"]}, "once"),
        ({"columns": {"shut": "a"}}, "no role 'shut'"),
        ({"columns": {"close": "zz"}}, "no column 'zz'; its columns are 'date'"),
        ({"columns": {"close": 1, "date": 1}}, "can't be both"),
        ({"columns": {"close": 1}}, "date"),
        ({"columns": {"close": 2}, "column": 3}, "both name the close"),
        ({"repair": "no"}, "True or False"),
    ],
)
def test_bad_options_are_named(tmp_path, options, message):
    with pytest.raises(gcb.GCError, match=message):
        through_a_file(walk(9), tmp_path, **options)


@pytest.mark.parametrize(
    "content",
    [
        "Date,A,Date,B\n2020-01-13,1,2020-01-14,1\n2020-01-14,1,2020-01-15,1",
        "Date,Close,Close\n2020-01-13,1,2\n2020-01-14,1,2",
        "Date,Close\n01022020,1\n02022020,1",
        "Date,Close\n201001,1\n201002,1",
        "Date;Close\n2020-01-13;1,234\n2020-01-14;1,235",
        "Date,A,B\n2020-01-13,1,2\n2020-01-14,1,2",
        "Date,Close\n2020-01-10,1\n2020-01-10,2\n2020-01-13,1\n2020-01-14,1",
    ],
)
def test_the_option_that_a_refusal_names_works(tmp_path, content):
    (tmp_path / "x.csv").write_text(content)
    with pytest.raises(gcb.PriceError) as caught:
        gcb.read_prices(tmp_path / "x.csv")
    name, value = re.search(r'(\w+)=(\{.*?\}|".*?"|\d+)', str(caught.value)).groups()
    assert len(told(gcb.read_prices, tmp_path / "x.csv", **{name: json.loads(value)})[0]) == 2
