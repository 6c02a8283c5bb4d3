"""Files in the forms that people save them in."""

import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.files import unpack

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]


@pytest.fixture
def read(tmp_path):
    def read_content(content, *arguments, **options):
        path = tmp_path / "prices.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return gcb.read_prices(path, *arguments, **options)

    return read_content


def lines(header, cells, dates=DAYS, mark=","):
    return "\n".join([header, *(f"{d}{mark}{c}" for d, c in zip(dates, cells, strict=True))]) + "\n"


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False, rtol=1e-14)


def test_the_real_exports(shared):
    manifest = json.loads((shared / "formats/manifest.json").read_text(encoding="utf-8"))
    assert len(manifest) == 22
    for entry in manifest:
        close = gcb.read_prices(shared / "formats" / entry["file"], entry["pick"], True)["close"]
        ends = [*close.index[[0, -1]].astype(str), *close.iloc[[0, -1]]]
        keys = ("rows", "first_date", "last_date", "first_close", "last_close")
        assert [len(close), *ends] == [entry[key] for key in keys], entry["file"]


@pytest.mark.parametrize(
    "dates",
    [
        ["13/01/2020", "14/01/2020", "15/01/2020"],
        ["1/13/20", "1/14/20", "1/15/20"],
        ["13.01.20", "14.01.20", "15.01.20"],
        ["20/01/13", "20/01/14", "20/01/15"],
        ["13-Jan-20", "14-Jan-20", "15-JAN-20"],
        ["Monday, January 13th, 2020", "Jan. 14, 2020", "15 janv. 2020"],
        ["13 de enero de 2020", "14. Januar 2020", "15JAN2020"],
        ["2020年1月13日", "2020年01月14日", "2020/1/15"],
        ["20200113", "20200114", "20200115"],
        ["20200113.0", "20200114.0", "20200115.0"],
        ["43843", "43844", "43845"],
        ["1578925800", "1579012200", "1579098600"],
        ["1578873600000", "1578960000000", "1579046400000"],
        ["1578873600000000000", "1578960000000000000", "1579046400000000000"],
        ["2020-01-13 00:00:00+08:00", "2020-01-14 00:00:00+08:00", "2020-01-15 00:00:00+08:00"],
        ["2020-01-13T23:00-0500", "2020-01-14T23:00:00.000-04:00", "2020-01-15 23:00 EST"],
        ["1/13/2020 4:00:00 PM", "1/14/2020 4:00:00 PM", "1/15/2020 1:00:00 PM"],
    ],
    ids=lambda dates: dates[0].encode("unicode_escape").decode(),
)
def test_spellings_of_dates(read, dates):
    assert read(lines("Date;Close", [1.5, 1.6, 1.7], dates, ";")).index.astype(str).tolist() == DAYS


def test_day_or_month_is_decided_by_the_whole_file_or_asked_for(read):
    dates = ["01/02/2020", "02/02/2020", "03/02/2020"]
    with pytest.raises(gcb.PriceError, match=r'2020-02-01 or 2020-01-02.*date_format="dmy"'):
        read(lines("Date,Close", [1, 1, 1], dates))
    for date_format, first in (("mdy", "2020-01-02"), ("%d/%m/%Y", "2020-02-01")):
        assert read(lines("Date,Close", [1, 1, 1], dates), date_format=date_format).index[
            0
        ] == pd.Timestamp(first)
    assert read(lines("Date,Close", [1] * 4, [*dates, "13/02/2020"])).index[0].month == 2
    assert (
        read(lines("Date,Close", [1] * 3, ["11/01/2020", "12/01/2020", "03/02/2020"])).index[0].day
        == 11
    )


def test_of_two_readings_the_one_without_weekends_wins(read):
    days = [day for day in pd.bdate_range("2020-01-01", "2020-06-30") if day.day <= 12]
    as_text_sorts = sorted(f"{day:%d/%m/%Y}" for day in days)
    assert read(lines("Date,Close", [1] * len(days), as_text_sorts)).index.tolist() == days


def test_noon_and_midnight(read):
    content = "Date,Close\n1/13/2020 12:30 AM,1\n1/13/2020 12:30 PM,1"
    assert read(content).index.hour.tolist() == [0, 12]


def test_a_market_that_never_shuts_keeps_its_utc_dates(read):
    days = pd.date_range("2020-01-01", periods=20)
    content = lines("Date,Close", [1] * 20, [f"{day:%Y-%m-%d}T23:59:59Z" for day in days])
    assert read(content).index.tolist() == days.tolist()


def test_two_digit_years_are_never_in_the_future(read):
    content = lines("Date,Close", [1, 1], ["12/30/57", "12/31/57"])
    assert (
        read(content).index[0].year == read(content, date_format="%m/%d/%y").index[0].year == 1957
    )


def test_an_unusual_date_takes_its_format(read):
    content = lines("Tag,Close", [1, 1, 1], ["13012020", "14012020", "15012020"])
    assert read(content, date_format="%d%m%Y").index.astype(str).tolist() == DAYS


def test_eastern_midnights_written_in_utc_get_their_own_dates(read):
    frame = walk(20)
    in_utc = frame.tz_localize("Asia/Hong_Kong").tz_convert("UTC")
    with pytest.warns(gcb.PriceWarning, match="moved the dates a day on"):
        same(read(in_utc.to_csv()), frame)


@pytest.mark.parametrize(
    "content",
    [
        "Date,Close\n2020-01-13 09:30:00+08:00,1\n2020-01-13 13:05:00+08:00,1",
        "Date,Time,Close\n01/13/2020,9:30 AM,1\n01/13/2020,1:05 PM,1",
        "<DATE>,<TIME>,<CLOSE>\n20200113,093000,1\n20200113,130500,1",
        "2020.01.13,09:30,1\n2020.01.13,13:05,1",
        "date close\n2020-01-13 09:30 1\n2020-01-13 13:05 1",
        "time,close\n202001130930,1\n202001131305,1",
    ],
)
def test_intraday_times_are_kept(read, content):
    assert read(content).index.strftime("%d %H:%M").tolist() == ["13 09:30", "13 13:05"]


@pytest.mark.parametrize(
    "cells",
    [
        ["1,234.5", "1,235", "999"],
        ["1.234,5", "1.235", "999"],
        ["1 234,50 €", "1\u00a0235,00 €", "999,00 €"],
        ["HK$1,234.50", "$1235", "USD 999"],
        ["1234.5", "１２３５．０", "999元"],
        ["1'234.5", "1'235", "9.99E+2"],
    ],
)
def test_spellings_of_numbers(read, cells):
    assert read(lines("Date;Close", cells, mark=";"))["close"].tolist() == [1234.5, 1235, 999]


def test_volume_suffixes(read):
    content = lines("Date;Close;Vol.", ["1,5;1,2K", "1,6;3,5 Mio.", "1,7;2B"], mark=";")
    assert read(content)["volume"].tolist() == [1200, 3.5e6, 2e9]


def test_decimal_or_thousands_is_decided_by_the_whole_file_or_asked_for(read):
    content = lines("Date;Close", ["1,234", "1,235", "1,236"], mark=";")
    with pytest.raises(gcb.PriceError, match=r"line 2, column 'Close'.*decimal="):
        read(content)
    assert [read(content, decimal=mark)["close"].iloc[0] for mark in ".,"] == [1234, 1.234]
    with_change = lines("Date;Close;Chg", ["1.234;0,1%", "1.235;0,1%", "1.236;0,1%"], mark=";")
    assert read(with_change)["close"].iloc[0] == 1234
    assert read(lines("Date,Close", ["1.234", "1.235", "1.236"]))["close"].iloc[0] == 1.234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Date,Close\n", "no rows"),
        ("hello\nworld", "no rows with a date"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text"),
        (b"\xd0\xcf\x11\xe0", "save it as .xlsx"),
        (gzip.compress(b"Date,Close\n" * 99, mtime=0)[:-9], "damaged"),
        (lines("Date,Close", [1, "1O", 1]), "line 3, column 'Close': '1O' is not a number"),
        (lines("Date,Close", ["x", 1, 1]), "line 2, column 'Close': 'x'"),
        (lines("Date,Close", [1, 1, 1], ["2020-13-45", *DAYS[1:]]), "line 2, column 'Date'"),
        (lines("Date,Close", [1, 1, 1], [*DAYS[:2], "2020-02-30"]), "line 4, column 'Date'"),
        (lines("Date,Close", [1, 1, 1], [DAYS[0], "", DAYS[2]]), "line 3, column 'Date'"),
        (lines("Date,Close", [1, 1, 1], ["13/01/2020", "14/01/2020", "01/15/2020"]), "line 4"),
        (lines("Date;Close", ["1,5", "1,6", "1.7"], mark=";"), "line 4.*decimal mark"),
        (lines("Date,Close", ["1,5", "1,6", "1,7"]), "line 2 has more cells"),
        (lines("Date,Close,Volume", ["999,5", "1,001,5", "998,5"]), "line 3 has 4 cells"),
        (lines("Date,Open,Close,Volume", ["1,1,500", "1,500", "1,1,500"]), "line 3 has 3 cells"),
        (lines("Date,Open,High,Low,Foo", ["1,1,1,1"] * 3), "columns="),
        (lines("Date,Close,Close", ["1,2"] * 3), "column=2 or column=3"),
        (lines("Date,A,B", ["1,2"] * 3), r"2 symbols \(A, B\).*symbol="),
        (lines("", ["5,6,7"] * 3), "no header.*columns="),
        (lines("Date,Close", [0, -1, "null"]), "no usable close"),
        (
            "Date,A,Date,B\n2020-01-13,1,2020-01-14,1\n2020-01-14,1,2020-01-15,1",
            "date column for each",
        ),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_what_cannot_be_read_is_named(read, content, message):
    with pytest.raises(gcb.PriceError, match=f"prices.csv: .*{message}"):
        read(content)


def test_the_column_option(read):
    content = lines("Date,Open,Close,Adj Close,Foo", ["8,10,5,7"] * 3)
    found = [
        read(content, column=c).iloc[0][["open", "close"]].tolist() for c in (None, "close", 5)
    ]
    np.testing.assert_equal(found, [[4, 5], [8, 10], [np.nan, 7]])
    with pytest.raises(gcb.PriceError, match="no column 'Bar'"):
        read(content, column="Bar")


PAIR = {"AAA": walk(30, 1), "LOW": walk(30, 2)}
WIDE = pd.concat({name: frame.rename(columns=str.title) for name, frame in PAIR.items()}, axis=1)
LONG = pd.concat(PAIR, names=["ticker"]).reset_index()


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.swaplevel(axis=1).sort_index(axis=1),
        WIDE.set_axis([f"{field}_{name}" for name, field in WIDE], axis=1),
        WIDE.set_axis([f"{name}.{field}" for name, field in WIDE], axis=1),
        WIDE.set_axis([str(pair) for pair in WIDE], axis=1),
        LONG,
        LONG.sort_values("date").rename(columns={"ticker": "Which"}),
        LONG.set_index(["date", "ticker"]),
    ],
    ids=["by-symbol", "by-field", "joined", "dotted", "tuples", "long", "unnamed", "indexed"],
)
@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_files_of_several_symbols(tmp_path, frame, kind):
    path = tmp_path / f"both.{kind.replace('excel', 'xlsx')}"
    getattr(frame, f"to_{kind}")(path)
    same(gcb.read_prices(path, "low"), PAIR["LOW"])
    assert sorted(gcb.read_many(path)) == list(PAIR)
    with pytest.raises(gcb.PriceError, match="has no symbol ZZZ; it has"):
        gcb.read_prices(path, "ZZZ")


def test_numeric_tickers_as_column_names(read):
    assert read(lines("Date,600519,000001", ["1.5,2.5"] * 3), "000001")["close"].iloc[0] == 2.5


@pytest.mark.parametrize(
    "order",
    ["open high low close volume", "close high low open volume", "volume open close low high"],
)
def test_without_a_header_the_numbers_show_their_roles(read, order):
    with pytest.warns(gcb.PriceWarning, match="no header, so read columns"):
        same(read(walk(60)[order.split()].to_csv(header=False)), walk(60))


def test_without_a_header_a_steady_column_is_not_taken_for_the_adjusted_close(read):
    quiet = (walk(60, decimals=6).iloc[:, :4] ** 0.01).assign(volume=500.0, spread=2)
    assert read(quiet.to_csv(header=False))["close"].tolist() == quiet["close"].tolist()


def test_without_a_header_the_adjusted_close_is_found(read):
    frame = walk(60)
    frame.insert(4, "adjusted", frame["close"] / 2)
    assert read(frame.to_csv(header=False))["close"].tolist() == frame["adjusted"].tolist()


@pytest.mark.parametrize(
    "text",
    [
        walk(30).to_string(),
        walk(30).reset_index().to_string(index=False),
        walk(30).iloc[:10].to_csv() + "\n" + walk(30).iloc[10:].to_csv(),
        "sep=~\n" + walk(30).to_csv(sep="~"),
        walk(30).to_csv().replace("\n", ",\n"),
        walk(30).to_csv().replace(",", ", "),
        walk(30).to_csv().replace("date,", "", 1),
        "".join(f'"{line}"\n' for line in walk(30).to_csv().splitlines()),
        'A "title\n\n' + walk(30).to_csv() + "Average,1,2,3,4,5\nSource: somewhere",
        pd.concat({"X": walk(30)}, axis=1).swaplevel(axis=1).to_csv().replace("\n", "\n\n"),
    ],
    ids=[
        "printed",
        "aligned",
        "joined",
        "tilde",
        "trailing",
        "spaced",
        "r",
        "quoted",
        "framed",
        "gaps",
    ],
)
def test_layouts(read, text):
    same(read(text), walk(30))


def test_sheets(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["nothing"]}).to_excel(book, sheet_name="Notes")
        for name, frame in PAIR.items():
            frame.to_excel(book, sheet_name=name)
    with pytest.raises(gcb.PriceError, match=r"several sheets \(AAA, LOW\).*sheet="):
        gcb.read_prices(path)
    same(gcb.read_prices(path, sheet="LOW"), PAIR["LOW"])
    same(gcb.read_prices(path, sheet=2), PAIR["AAA"])


def test_a_workbooks_numbers_are_safe_from_its_texts_decimal_comma(tmp_path):
    book = openpyxl.Workbook()
    for row in [("Datum", "Schluss"), *zip(DAYS, [1.234, "1,25", 2], strict=True)]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    assert gcb.read_prices(tmp_path / "book.xlsx")["close"].tolist() == [1.234, 1.25, 2]


@pytest.mark.parametrize("suffix", ["csv", "csv.gz", "csv.bz2", "csv.xz", "zip", "parquet"])
def test_size_limits_hold_for_compressed_files_too(tmp_path, monkeypatch, suffix):
    path = tmp_path / f"big.{suffix}"
    (walk().to_parquet if suffix == "parquet" else walk().to_csv)(path)
    same(gcb.read_prices(path), walk())
    monkeypatch.setattr(unpack, "MOST_ROWS", 200)
    with pytest.raises(gcb.PriceError, match="beyond the limit of 200 rows"):
        gcb.read_prices(path)


def test_paths_and_archives_that_will_not_do(tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        archive.writestr("a.csv", "")
        archive.writestr("b.csv", "")
    for path, message in (
        ("two.zip", "several files"),
        ("none.csv", "no such file"),
        ("", "can't be read"),
    ):
        with pytest.raises(gcb.PriceError, match=message):
            gcb.read_prices(tmp_path / path)


def test_the_encoding_option(read):
    content = lines("Date,Clôture", [1, 1, 1]).encode("cp037")
    assert len(read(content, encoding="cp037")) == 3
    for encoding, message in (("utf-8", "encoding="), ("klingon", "no encoding called")):
        with pytest.raises(gcb.PriceError, match=message):
            read(content, encoding=encoding)
