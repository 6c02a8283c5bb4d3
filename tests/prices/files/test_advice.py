"""Warnings suggest only what could be right, and the advice of a refusal works."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.findings import through_a_file, told
from support.market import walk

import gc_backtrader as gcb

CASES = Path(__file__).parent / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
BARS = walk(60)
CLOSE, LATE = BARS["close"], np.arange(60) >= 30


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


def refusal(path, **options):
    with pytest.raises(gcb.PriceError) as caught:
        gcb.read_prices(path, **options)
    return str(caught.value)


def advised(message):
    return {name: json.loads(v) for name, v in re.findall(r'(\w+)=(\{.*?\}|".*?")', message)}


@pytest.mark.parametrize(
    "case", json.loads((CASES / "faults.json").read_text()), ids=lambda case: case["file"]
)
def test_faulty_exports(case):
    path = CASES / case["file"]
    if "fixed-width" in path.name:
        assert "no separators between its columns" in refusal(path)
        return
    frame, lines = told(gcb.read_prices, path, keep_stale=True)
    said = "\n".join(lines).replace(str(path), "")
    if case["wanted"] == "warned":
        assert case["says"] in said
        return
    assert len(frame) == case["rows"]
    assert len(gcb.read_prices(path)) == case.get("rows_default", case["rows"])
    ends = [case["first_close"], case["last_close"]]
    assert frame["close"].iloc[[0, -1]].tolist() == pytest.approx(ends, rel=1e-5)
    assert frame["volume"].iloc[-1] == case.get("last_volume", frame["volume"].iloc[-1])
    assert "may adjust" not in said


@pytest.mark.parametrize(
    "names",
    [
        "TradDt,OpnPric,HghPric,LwPric,ClsPric,TtlTradgVol",
        "DATE1,OPEN_PRICE,HIGH_PRICE,LOW_PRICE,CLOSE_PRICE,TTL_TRD_QNTY",
        "CH_TIMESTAMP,CH_OPENING_PRICE,CH_TRADE_HIGH_PRICE,CH_TRADE_LOW_PRICE,CH_CLOSING_PRICE,"
        "CH_TOT_TRADED_QTY",
        "TRD_DD,TDD_OPNPRC,TDD_HGPRC,TDD_LWPRC,TDD_CLSPRC,ACC_TRDVOL",
        "stck_bsop_date,stck_oprc,stck_hgpr,stck_lwpr,stck_clpr,acml_vol",
        "datadate,prcod,prchd,prcld,prccd,cshtrd",
        "date,OPENPRC,ASKHI,BIDLO,PRC,VOL",
        "DlyCalDt,DlyOpen,DlyHigh,DlyLow,DlyPrc,DlyVol",
        "<DATE>,<OpenFixed>,<HighFixed>,<LowFixed>,<CloseFixed>,<Volume>",
        "Date,AdjustmentOpen,AdjustmentHigh,AdjustmentLow,AdjustmentClose,AdjustmentVolume",
        "Date,Open,High,Low,LTP,Traded Qty.",
        "Date,Opn Prc,Hi Prc,Lo Prc,Cls Prc,No. of Shares Traded",
        "Date,Open,High,Low,EOD Close,Quantity Traded",
        "Date,Open,High,Low,Adj. Cls,NO_OF_SHRS",
        "Date,Open,High,Low,Last Traded Price,Volume (Shares)",
        "Date,Open,High,Low,Close Px,Total Trade Quantity",
        "TRADE_DT,S_DQ_OPEN,S_DQ_HIGH,S_DQ_LOW,S_DQ_CLOSE,S_DQ_VOLUME",
    ],
)
def test_decorated_and_abbreviated_names(tmp_path, names):
    date, *fields = names.split(",")
    same(through_a_file(BARS.set_axis(fields, axis=1).rename_axis(date), tmp_path)[0], BARS)


def test_look_alikes_are_not_the_close_or_the_volume(tmp_path):
    others = ["PrvsClsgPric", "Deliverable Qty", "Bid Qty", "Fixed Price", "Last Qty", "Shares"]
    frame = BARS.assign(volume=np.nan)
    same(through_a_file(frame.iloc[:, :4].assign(**dict.fromkeys(others, 7)), tmp_path)[0], frame)
    tickers = ["CLS", "HI", "PX", "LW"]
    pd.DataFrame({name: walk(60, i)["close"] for i, name in enumerate(tickers)}).to_csv(
        tmp_path / "w.csv"
    )
    assert list(gcb.read_many(tmp_path / "w.csv")) == tickers


@pytest.mark.parametrize("empty", [0, "0.00", np.nan, np.where(np.arange(60) > 55, 9, 0)], ids=repr)
@pytest.mark.parametrize(
    "names", [("Volume", "tick_volume"), ("<VOL>", "Quantity"), ("vol", "vol")]
)
def test_the_volume_is_the_column_that_has_it(tmp_path, empty, names):
    frame = BARS.iloc[:, :4].assign(a=empty, b=BARS["volume"])
    same(through_a_file(frame.set_axis([*BARS.columns[:4], *names], axis=1), tmp_path)[0], BARS)


def test_a_volume_under_no_name_or_an_unknown_one(tmp_path):
    frame = BARS.assign(volume=0, zz=BARS["volume"])
    frame.to_csv(tmp_path / "bare.csv", header=False)
    same(gcb.read_prices(tmp_path / "bare.csv"), BARS)
    _, said = through_a_file(frame, tmp_path)
    same(through_a_file(frame, tmp_path, **advised(said))[0], BARS)


@pytest.mark.parametrize(
    "spread", [0.02, -0.02, 0.5, CLOSE * 0.001, 0.01 * (1 + np.arange(60) % 4)], ids=lambda _: ""
)
@pytest.mark.parametrize("has_sizes", [True, False])
def test_without_a_header_a_second_quote_is_no_adjusted_close(tmp_path, spread, has_sizes):
    first = BARS if has_sizes else BARS.iloc[:, :4]
    pd.concat([first, first.add(spread, axis=0)], axis=1).to_csv(tmp_path / "x.csv", header=False)
    found, lines = told(gcb.read_prices, tmp_path / "x.csv")
    same(found, first.reindex(columns=BARS.columns))
    assert "second set of prices" in lines[0]


def test_without_a_header_an_adjusted_block_is_used_and_paired_quotes_are_refused(tmp_path):
    adjusted = BARS.mul(np.where(LATE, 1, 0.97), axis=0)
    pd.concat([BARS, adjusted], axis=1).to_csv(tmp_path / "x.csv", header=False)
    assert gcb.read_prices(tmp_path / "x.csv")["close"].tolist() == adjusted["close"].tolist()
    paired = [BARS[name] + spread for name in BARS.columns[:4] for spread in (0, 0.02)]
    pd.concat(paired, axis=1).to_csv(tmp_path / "x.csv", header=False)
    assert re.search("likeliest are [89], [89]", refusal(tmp_path / "x.csv"))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("paused", LATE * 1),
        ("st", LATE + 1),
        ("adjustflag", LATE + 2),
        ("is_adjusted", LATE * 1),
        ("peTTM", CLOSE / np.where(LATE, 1, 1.1)),
        ("Adjusted P/E", CLOSE / np.where(LATE, 3, 3.1)),
        ("Adj EPS", np.where(LATE, 3, 3.1)),
        ("kgv", CLOSE / np.where(LATE, 3.3, 3)),
        ("kbv", CLOSE / np.where(LATE, 20, 21)),
        ("worth", CLOSE * np.where(LATE, 101, 100)),
        ("in dollars", CLOSE / 7.8),
        ("upper limit", CLOSE * 1.1),
        ("Total Return", CLOSE.pct_change()),
        ("before dividends", CLOSE * np.where(LATE, 1, 1.05)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flags_and_ratios_are_not_said_to_adjust_the_close(tmp_path, name, values):
    assert through_a_file(BARS.assign(**{name: values}), tmp_path)[1] == ""


@pytest.mark.parametrize("factors", [(0.97, 1), (1, 1.03), (0.8, 0.82), (0.5, 1), (10, 1)])
def test_advice_to_adjust_keeps_the_columns_already_named(tmp_path, factors):
    adjusted = CLOSE * np.where(LATE, factors[1], factors[0])
    frame = BARS.rename(columns={"close": "aa"}).assign(zz=adjusted)
    _, said = through_a_file(frame, tmp_path, columns={"close": "aa"})
    found, said = through_a_file(frame, tmp_path, **advised(said))
    assert (found["close"].tolist(), "adjust the close" in said) == (adjusted.tolist(), False)
    assert np.allclose(found["open"] / found["close"], BARS["open"] / CLOSE)


@pytest.mark.parametrize("newest_first", [False, True])
def test_a_refusal_lists_the_likeliest_close_first(tmp_path, newest_first):
    codes = pd.DataFrame({f"k{i}": 100 + i for i in range(20)}, BARS.index)
    frame = codes.join(BARS.set_axis(["xa", "xb", "xc", "xd", "xe"], axis=1))
    frame[:: -1 if newest_first else 1].to_csv(tmp_path / "x.csv")
    first = re.search(r"among '(\w+)'", refusal(tmp_path / "x.csv"))[1]
    assert gcb.read_prices(tmp_path / "x.csv", column=first)["close"].tolist() == CLOSE.tolist()
    assert "its columns are 'k19'" in refusal(tmp_path / "x.csv", column="k19x")


@pytest.mark.parametrize("tickers", [[], ["AAA"], ["AAA", "BBB"]], ids=len)
@pytest.mark.parametrize("repeated", [1, 60])
@pytest.mark.parametrize("venues", [("NSE", "BSE"), (1, 2)], ids=str)
def test_a_column_that_tells_rows_of_one_date_apart(cli, tickers, repeated, venues):
    rows = pd.concat([BARS.assign(Venue=venues[0]), (BARS + 1)[-repeated:].assign(Venue=venues[1])])
    rows = pd.concat([rows.assign(Ticker=name) for name in tickers]) if tickers else rows
    rows.assign(Remark="ok").sort_index(kind="stable").to_csv("x.csv")
    message = refusal("x.csv", symbol=tickers[0] if tickers else None).replace("'AAA'", "")
    if not tickers and repeated > 1 and venues[0] == "NSE":  # the venues pass for symbols
        message = refusal("x.csv")
    else:
        assert "'Venue' tells them apart" in message
        flags = re.findall(r"--\w+ [^\s,]+", cli("scan", "x.csv").error())
        assert (
            len(cli("scan", "x.csv", *shlex.split(" ".join(flags)), "--json").json()["symbols"])
            == 1
        )
    same(gcb.read_prices("x.csv", **advised(message)), BARS)


def test_a_column_of_times_that_is_not_beside_the_dates(tmp_path):
    pd.concat([BARS.assign(at="10:00"), (BARS + 1).assign(at="11:00")]).assign(code="A").to_csv(
        tmp_path / "x.csv"
    )
    assert len(gcb.read_prices(tmp_path / "x.csv", **advised(refusal(tmp_path / "x.csv")))) == 120


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{day:%Y%m%d}{cents:08d}{cents:010d}", "fixed-width"),
        ("ABC  {day:%Y%m%d}{cents:07d}  100", "fixed-width"),
        ("ABCD{day:%Y-%m-%d}   {cents}", "fixed-width"),
        ("{day:%d%m%y}{cents:09d}{cents:09d} ON", "fixed-width"),
        ("{day:%Y-%m-%d}  {name:9} {cents}", "fixed-width"),
        ("{day:%Y-%m-%d}", "only one column"),
        ("{cents}", "only one column"),
        ("{day:%Y-%m-%d},up", "none of its cells is a number"),
        ("1.5,2.5", "no cell reads as a date"),
    ],
)
def test_a_refusal_names_the_true_cause(tmp_path, line, cause):
    lines = [
        line.format(day=day, cents=round(100 * close), name="A" if day.day != 15 else "")
        for day, close in CLOSE.items()
    ]
    (tmp_path / "x.txt").write_text("\n".join(lines))
    assert cause in refusal(tmp_path / "x.txt")


def test_a_fixed_width_file_reads_once_it_is_split_as_advised(tmp_path):
    spans = {"date": (2, 10), "close": (108, 121)}
    path = CASES / "cotahist-fixed-width.txt"
    assert "pandas.read_fwf" in refusal(path)
    table = pd.read_fwf(path, colspecs=list(spans.values()), names=list(spans), skiprows=1)[:10]
    table.to_csv(tmp_path / "x.csv")
    assert gcb.read_prices(tmp_path / "x.csv")["close"].iloc[[0, -1]].tolist() == [4175, 4238]


def test_a_line_break_in_a_quoted_cell_is_no_short_line(tmp_path):
    frame = BARS.copy()
    frame.insert(1, "note", np.where(np.arange(60) == 7, "first\nsecond", "none"))
    same(through_a_file(frame, tmp_path)[0], BARS)
