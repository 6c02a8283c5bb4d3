"""What is saved and shown, in files, charts and a real browser."""

import csv
import json
import os
import warnings

import pandas as pd
import pytest
from matplotlib import rc_context
from matplotlib.text import Text
from support.browser import settle
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.common import files

HOSTILE = ["<b>x", "=1+1", "[red]", "$a^^$", "../up", "_low", "\x1b[31m"]
SHOWN = [*HOSTILE[:-1], r"\x1b[31m"]


@pytest.fixture(scope="module")
def hostile():
    prices = {name: walk(150, seed) for seed, name in enumerate(HOSTILE)}
    return gcb.backtest(prices, {"_<i>$i^^$": walk(150, 9)})


@pytest.fixture(scope="module")
def saved(hostile, tmp_path_factory):
    return hostile.save(tmp_path_factory.mktemp("parent") / "out").parent


def test_names_stay_text_in_the_terminal_and_a_notebook(hostile):
    assert all(f"{name}: cycles" in str(hostile) for name in SHOWN)
    assert "&lt;b&gt;x" in hostile._repr_html_()
    assert "<b>" not in hostile._repr_html_()


def test_names_stay_text_in_csv_json_and_paths(saved):
    with (saved / "comparison.csv").open(encoding="utf-8", newline="") as file:
        symbols = {row["symbol"] for row in csv.DictReader(file)}
    assert symbols == {*SHOWN, "'=1+1", "Portfolio"} - {"=1+1"}
    assert [
        row["symbol"] for row in json.loads((saved / "result.json").read_text())["prices"]
    ] == HOSTILE
    assert os.listdir(saved.parent) == ["out"]
    assert len(list(saved.glob("trades-*.png"))) == len(HOSTILE)


def test_names_stay_text_in_charts(hostile, tmp_path):
    with rc_context({"svg.fonttype": "none"}):
        hostile.plot(tmp_path / "equity.svg")
        hostile.plot(tmp_path / "trades.svg", chart="$a^^$")
    assert "_&lt;i&gt;$i^^$" in (tmp_path / "equity.svg").read_text(encoding="utf-8")
    assert ">$a^^$ with gc2" in (tmp_path / "trades.svg").read_text(encoding="utf-8")


def test_a_chinese_name_is_drawn_or_spelt_out_but_never_as_boxes(tmp_path):
    with warnings.catch_warnings(record=True, action="always") as caught:
        figure = gcb.backtest({"汇丰": walk()}).plot(tmp_path / "chart.png")
    texts = " ".join(text.get_text() for text in figure.findobj(Text))
    assert "汇丰" in texts or r"\u6c47\u4e30" in texts
    assert not [warning for warning in caught if "Glyph" in str(warning.message)]


def test_the_marks_are_the_fills(tmp_path):
    result = gcb.backtest({"X": walk()}, fill="next-open")
    buys, sells = result.plot(tmp_path / "chart.png", chart="X").axes[0].collections
    assert buys.get_offsets()[:, 1].tolist() == result.cycles["buy_price"].tolist()
    assert (
        sells.get_offsets()[:, 1].tolist()
        == result.cycles.query("not is_open")["sell_price"].tolist()
    )


def test_plot_says_what_it_cannot_do(hostile, tmp_path):
    with pytest.warns(gcb.GCWarning, match="no screen"):
        hostile.plot()
    for options, message in (
        ({"chart": "pie"}, "there are equity"),
        ({"path": tmp_path / "a.xyz"}, "use .png"),
    ):
        with pytest.raises(gcb.GCError, match=message):
            hostile.plot(**options)


def test_saved_tables_read_back_as_they_were(tmp_path):
    result = gcb.backtest({"汇丰": walk()}, walk(seed=1))
    with warnings.catch_warnings(action="ignore", category=gcb.GCWarning):
        result.save(tmp_path)
    found = pd.read_csv(tmp_path / "cycles.csv", parse_dates=["buy_date", "sell_date"])
    pd.testing.assert_frame_equal(found.drop(columns="run"), result.cycles, check_dtype=False)
    assert json.loads((tmp_path / "result.json").read_text()) == result.to_dict()


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def write_half():
        with files.atomic_path(tmp_path / "a.txt") as scratch:
            scratch.write_text("ne")
            raise KeyboardInterrupt

    files.write_text(tmp_path / "a.txt", "old")
    with pytest.raises(KeyboardInterrupt):
        write_half()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def opened(browser, report, is_live=True):
    """The page on a phone, checked to be whole, self-contained and printable."""
    page = browser.new_page(viewport={"width": 375, "height": 700})
    requests, errors = [], []
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())
    settle(page)
    assert errors == []
    assert page.locator(".live .plot").first.is_visible() == is_live
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    assert (
        page.evaluate("[...document.images].map(image => image.naturalWidth > 0)").count(True) > 0
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.locator("#outcome, #findings").first.bounding_box()["y"] < 300
    headings = page.locator("h2").all_inner_texts()
    assert (headings[0], *headings[-3:]) == ("Charts", "Tables", "Assumptions", "To repeat it")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 715, "height": 1000})  # A4 within its margins
    assert page.evaluate("document.documentElement.scrollWidth") <= 715
    assert page.locator("img:visible").count() == page.locator("img").count()
    assert (
        page.locator(
            ".live:visible, button:visible:not(th *), tr:not(:visible):not(.live *)"
        ).count()
        == 0
    )
    return page


def test_names_stay_text_in_the_page(browser, saved):
    page = opened(browser, saved / "report.html")
    assert page.locator("b, i").count() == 0
    assert set(SHOWN) < set(page.locator("td").all_inner_texts())


@pytest.mark.parametrize(
    ("arguments", "finding"),
    [
        (["run", "wide.csv"], "of 131 symbols"),
        (["optimize", "--sample", "--lam", "0.6,0.7,0.8"], "in-sample"),
        (["validate", "--sample", "--lam", "0.6,0.7"], "Settings chosen on past data"),
        (["paper", "--offline", "--seeds", "1"], "Table 1"),
    ],
    ids=lambda value: value[0],
)
def test_each_commands_report(browser, cli, tmp_path, arguments, finding):
    pd.DataFrame({f"S{i}": walk(40, i)["close"] for i in range(131)}).to_csv(tmp_path / "wide.csv")
    assert cli(*arguments, "--out", "out").status == 0
    page = opened(browser, tmp_path / "out/report.html", is_live=arguments[0] != "paper")
    assert finding in page.locator("#findings").inner_text()
    assert (
        page.locator("pre").first.inner_text() == f"gc-backtrader {' '.join(arguments)} --out out"
    )
