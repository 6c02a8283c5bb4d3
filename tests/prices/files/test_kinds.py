"""JSON, Feather, old workbooks, compact dates, and the limits."""

import json
from pathlib import Path

import pandas as pd
import pytest
from support.findings import told
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.files import limits

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
FRAME = walk(30)
RECORDS = json.loads(FRAME.reset_index().to_json(orient="records", date_format="iso"))


def same(found, expected=FRAME):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


@pytest.mark.parametrize(
    "text",
    [
        *(
            FRAME.to_json(orient=o, date_format="iso")
            for o in ("columns", "index", "split", "table")
        ),
        FRAME.reset_index().to_json(date_format="iso"),
        FRAME.reset_index().to_json(orient="values", date_format="iso"),
        json.dumps(RECORDS, indent=2),
        "\n".join(map(json.dumps, RECORDS)),
        json.dumps(pd.DataFrame(RECORDS).to_dict("list")),
        json.dumps(
            {"ok": True, "data": {"bars": RECORDS, "paid": [{"date": "2020-01-02", "n": 1}]}}
        ),
    ],
    ids=lambda text: text[:24],
)
def test_json(tmp_path, text):
    (tmp_path / "x.json").write_text(text)
    same(gcb.read_prices(tmp_path / "x.json"))


@pytest.mark.parametrize(
    "content",
    [
        {"A": RECORDS, "B": RECORDS[:9]},
        {"bars": {"A": RECORDS, "B": RECORDS[:9]}},
        {"A": {"bars": RECORDS}, "B": {"bars": RECORDS[:9]}},
        [{"ticker": "A", "bars": RECORDS}, {"ticker": "B", "bars": RECORDS[:9]}],
    ],
)
def test_json_of_several_symbols(tmp_path, content):
    (tmp_path / "x.json").write_text(json.dumps(content))
    found = gcb.read_many(tmp_path / "x.json")
    assert {symbol: len(frame) for symbol, frame in found.items()} == {"A": 30, "B": 9}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"name": "x"}', "JSON with no records"),
        ('[{"date": "2020-01-02", "close": 1}', "damaged JSON"),
        ('// prices\n[{"date": "2020-01-02", "close": 1}]', "damaged JSON"),
        ("[" * 100_000, "damaged JSON"),
        ("<html><table><tr><td>2020-01-02</td><td>1</td></tr></table>", "web page"),
        ("ARROW1 and no more", "damaged Feather"),
    ],
    ids=lambda text: text[:20],
)
def test_the_true_cause_is_named(tmp_path, text, message):
    (tmp_path / "x").write_text(text)
    with pytest.raises(gcb.PriceError, match=message):
        gcb.read_prices(tmp_path / "x")


def test_strays_do_not_change_a_folder(cli, tmp_path):
    walk(60).to_csv("A.csv")
    before = cli("scan", ".", "--json")
    Path("scan.json").write_text(before.out)
    Path("run.json").write_text(cli("A.csv", "--json").out)
    Path("settings.json").write_text('{"lam": 0.9}')
    Path("notes.json").write_text(
        '[{"date": "2020-01-02", "n": 1}, {"date": "2020-01-03", "n": 2}]'
    )
    pd.DataFrame({"name": ["x"]}).to_feather("names.feather")
    assert cli("scan", ".", "--json") == before
    Path("A.json").write_text(json.dumps(RECORDS))
    Path("B.json").write_text(json.dumps(RECORDS))
    FRAME.reset_index().to_feather("C.feather")
    found, (line,) = told(gcb.read_many, tmp_path)
    assert {symbol: len(frame) for symbol, frame in found.items()} == {"A": 60, "B": 30, "C": 30}
    assert "A.json: skipped: an earlier file has other prices for A" in line
    same(found["C"])
    Path("B.json").write_text(json.dumps(RECORDS)[:-9])
    done = cli("scan", ".")
    assert (done.status, "B.json: skipped: is damaged JSON" in done.err) == (0, True)


def test_an_old_workbook():
    found = gcb.read_prices(Path(__file__).parent / "cases/legacy.xls")["close"]
    assert found.rename(lambda day: f"{day:%F}").to_dict() == {
        "2020-01-13": 1.234,
        "2020-01-15": 1.25,
        "2020-01-16": 1.3,
    }


@pytest.mark.parametrize(
    "start", ["1999-12-01", "2005-03-01", "2009-12-01", "2010-12-01", "2023-03-01"]
)
@pytest.mark.parametrize(
    "write",
    [
        lambda day: f"{day:%y%m%d}",
        lambda day: f"{day:%d%m%y}",
        lambda day: f"{day:%d%m%Y}",
        lambda day: f"{day.year - 1911:03}{day:%m%d}",
        lambda day: f"{day.year - 1911:03}/{day:%m/%d}",
        lambda day: f"民國{day.year - 1911}年{day.month}月{day.day}日",
        lambda day: f"平成{day.year - 1988}年{day.month}月{day.day}日",
    ],
    ids=["yymmdd", "ddmmyy", "ddmmyyyy", "roc-compact", "roc", "roc-named", "japanese"],
)
def test_compact_dates_and_other_years(tmp_path, start, write):
    frame = walk(45, start=start)
    frame.rename(write).to_csv(tmp_path / "x.csv")
    same(gcb.read_prices(tmp_path / "x.csv"), frame)


@pytest.mark.parametrize("start", ["2009-03-02", "2010-12-01"])
def test_taiwans_years_of_two_digits(tmp_path, start):
    frame = walk(45, start=start)
    frame.rename(lambda day: f"{day.year - 1911}/{day:%m/%d}").rename_axis("日期").to_csv(
        tmp_path / "x.csv"
    )
    same(gcb.read_prices(tmp_path / "x.csv", date_format="roc"), frame)
    found, lines = told(gcb.read_prices, tmp_path / "x.csv")
    assert found.index.equals(frame.index) != ('date_format="roc"' in "".join(lines))


@pytest.mark.parametrize("kind", ["csv", "excel", "parquet", "feather", "json"])
def test_limits_on_columns_and_cells(tmp_path, monkeypatch, kind):
    path = tmp_path / f"big.{kind.replace('excel', 'xlsx')}"
    options = {"orient": "records", "date_format": "iso"} if kind == "json" else {}
    getattr(FRAME.reset_index().assign(note="x" * 300), f"to_{kind}")(path, **options)
    same(gcb.read_prices(path))
    for limit, size, words in (("MOST_COLUMNS", 6, "columns"), ("LONGEST_LINE", 299, "line|cell")):
        with monkeypatch.context() as patch:
            patch.setattr(limits, limit, size)
            with pytest.raises(gcb.PriceError, match=rf"big\.\w+: .*({words}),? beyond the limit"):
                gcb.read_prices(path)


def test_a_cell_in_quotes_over_many_lines_has_the_same_limit(tmp_path):
    (tmp_path / "x.csv").write_text(FRAME.to_csv() + '2020-03-02,"' + "x\n" * 2**20 + '"\n')
    with pytest.raises(gcb.PriceError, match="cell beyond the limit of 1 MiB"):
        gcb.read_prices(tmp_path / "x.csv")
