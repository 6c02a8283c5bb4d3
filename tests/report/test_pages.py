"""The page around the chart, the other results' pages, and the ways to open them."""

import webbrowser

import nbformat
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from nbclient import NotebookClient
from support.browser import settle
from support.commands import ROOT
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.common.formatting import date, number, percent


@pytest.fixture(scope="module")
def result():
    return gcb.backtest({"A": walk(600), "B": walk(600, 1)})


@pytest.fixture(scope="module")
def report(result, tmp_path_factory):
    return result.explore(tmp_path_factory.mktemp("report") / "a.html")


def test_figures_and_tables_that_sort(read, report, result):
    reader, whole = read(report), result.metrics.loc["Portfolio"]
    assert reader.page.locator("#figures strong").all_inner_texts()[:3] == [
        percent(whole["total_return"]),
        percent(whole["annual_return"]),
        number(whole["sharpe"]),
    ]
    worst = reader.rows(reader.table("Worst drawdowns"))[0]
    assert worst[0] == percent(whole["max_drawdown"])
    months = reader.rows(reader.table("Returns by month"))
    assert months[1][3] == percent(result.monthly_returns.loc["2021-03", "strategy"], 1)
    comparison = reader.table("Comparison")
    comparison.get_by_role("button", name="Return").press("Enter")
    ranked = result.comparison.sort_values("total_return")
    assert [(row[0], row[2]) for row in reader.rows(comparison)] == [
        (row.symbol, percent(row.total_return)) for row in ranked.itertuples()
    ]
    assert reader.page.locator("img:visible").count() == 0


def test_without_scripts_the_stills_and_every_cycle_show(read, report, result):
    reader = read(report, java_script_enabled=False)
    assert reader.page.locator("img:visible").count() == 6  # equity, holdings, two of risk, A and B
    assert reader.page.locator(".live:visible").count() == 0
    cycles = reader.table("B: cycles with gc2").locator("tbody tr:visible")
    assert cycles.count() == result.metrics.loc["B", "cycles"]


def test_the_policy_stops_a_script_that_is_not_ours(read, tmp_path):
    path = gcb.scan(walk()).explore(tmp_path / "a.html")
    text = path.read_text(encoding="utf-8")
    path.write_text(text.replace("</body>", "<script>document.title = 'ran'</script>"), "utf-8")
    reader = read(path)
    assert reader.page.title() != "ran"
    assert "Content Security Policy" in reader.complaints.pop()


class Labelled(gcb.RideMood):
    params = (("label", ""),)


def test_the_heat_map_has_hover_and_a_choice_of_axes_and_metric(read, tmp_path):
    labels = ["<a href='x'>%{x}</a>", "</script>&lt;"]
    prices = {"A": walk(120), "B": walk(120, 1)}
    found = gcb.optimize(
        prices, strategy=Labelled, lam=[0.5, 0.7], period=[2, 3, 5], label=labels, jobs=1
    )
    reader = read(found.explore(tmp_path / "a.html"))
    ranking = found.ranking.set_index(["label", "lam", "period"]).sort_index()
    reader.choose("Metric", "Return")
    reader.choose("Across", "period")
    reader.choose("Up", "lam")
    plane = ranking.loc[found.best["label"]]
    np.testing.assert_allclose(reader.plotted("plot.data[0].z"), plane["total_return"].unstack())
    for score, ink in zip(plane["total_return"].agg(["min", "max"]), (255, 0), strict=True):
        label = reader.stage.locator(".heatmap-label").get_by_text(percent(score), exact=True).first
        assert label.evaluate("text => getComputedStyle(text).fill") == f"rgb({ink}, {ink}, {ink})"
    reader.page.mouse.move(*reader.point(0.8, 0.7))
    rows = {name: text for part in reader.readout()[1].values() for name, text in part.items()}
    assert (rows["lam"], rows["period"]) == ("0.5", "5")
    assert rows["Sharpe ratio"] == number(plane.loc[(0.5, 5), "sharpe"])
    reader.choose("Across", "label")
    assert reader.stage.locator(".xtick text").all_text_contents() == labels
    reader.press("ArrowLeft")
    assert reader.readout()[0] == "The winner"


def test_validates_curves_zoom(read, tmp_path):
    found = gcb.validate(walk(500), lam=[0.6, 0.7])
    reader = read(found.explore(tmp_path / "a.html"))
    curve, before = found.walk_forward.curves["strategy"], reader.window()
    reader.press("+", "ArrowRight")
    day, told = reader.readout()
    assert before[0] < day < before[1]
    since_left_edge = curve[day] / curve[reader.window()[0]] - 1
    assert told["Growth of 1"]["Out of sample"].endswith(f"({percent(since_left_edge)})")


def test_a_scan_sorts_and_folds_with_each_symbols_own_mood(read, tmp_path):
    found = gcb.scan({f"S{seed}": walk(100, seed) for seed in range(30)}, filter="gc3")
    reader = read(found.explore(tmp_path / "a.html"))
    table = reader.table("Latest signals first")
    table.get_by_role("button", name="mood_ma").click()
    ranked = list(found.table.sort_values("mood_ma")["symbol"])
    assert table.locator("td:first-child:visible").all_inner_texts()[:3] == ranked[:3]
    assert len(reader.rows(table)) == 12
    reader.click("Show all 30 rows")
    assert len(reader.rows(table)) == 30
    above = table.locator(".spark .above").first.get_attribute("d").count("M")
    assert above == (found.recent[ranked[0]] > 0).sum()


def test_a_notebook_shows_it_with_no_network(read, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    code = "import gc_backtrader as gcb\ngcb.backtest(gcb.sample_prices()[0]['GOOG']).explore()"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    (output,) = NotebookClient(notebook, timeout=300).execute().cells[0].outputs
    path = tmp_path / "cell.html"
    path.write_text(f"<meta charset=utf-8>{output.data['text/html']}", encoding="utf-8")
    frame = read(path).page.frame_locator("iframe")
    frame.get_by_role("button", name="1Y").first.click()
    settle(frame)
    assert frame.locator(".status").first.inner_text().startswith("2007-10-15 to 2008-10-14")


def test_a_script_opens_the_browser_or_says_where_the_page_is(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    found, urls = gcb.scan(walk()), []
    monkeypatch.setattr(webbrowser, "open", lambda url: not urls.append(url))
    assert [found.explore().as_uri()] == urls
    monkeypatch.setattr(webbrowser, "open", lambda url: False)
    with pytest.warns(gcb.GCWarning, match="no browser.*report.html"):
        assert "Recent mood" in found.explore().read_text(encoding="utf-8")


def test_explore_saves_at_home_and_says_what_it_cannot_do(monkeypatch, tmp_path):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    found = gcb.scan(walk())
    assert found.explore("~/new/a.html") == tmp_path / "new/a.html"
    for path, message in (
        ("~/a.png", r"end its name in \.html"),
        ("~/new/a.html/b.html", "can't write"),
    ):
        with pytest.raises(gcb.GCError, match=message):
            found.explore(path)


def test_plot_draws_only_the_dates_asked_for(result, tmp_path):
    span = {"start": "2021-03", "end": "2021-08"}
    top, bottom = result.plot(tmp_path / "a.png", **span).axes
    growth = result.curves["strategy"]
    assert list(top.lines[0].get_ydata()) == list(growth["2021-03":"2021-08"])
    assert list(bottom.lines[0].get_ydata()) == list(
        (growth / growth.cummax() - 1)["2021-03":"2021-08"]
    )
    figure = result.plot(tmp_path / "a.png", chart="A", **span)
    cycles = result.cycles.query("symbol == 'A' and '2021-03' <= buy_date < '2021-09'")
    assert figure.axes[0].collections[0].get_offsets()[:, 1].tolist() == list(cycles["buy_price"])
    assert [date(dates.num2date(end))[:7] for end in figure.axes[0].get_xlim()] == [
        "2021-02",
        "2021-09",
    ]
    assert "drawn: 2021-03-01 to 2021-08-31" in figure.texts[0].get_text()
    with pytest.raises(gcb.GCError, match="no bars from 2030-01-01; they run from 2020-01-01"):
        result.plot(start=pd.Timestamp("2030"))
    with pytest.raises(gcb.GCError, match="'heat-map' has no dates"):
        gcb.optimize(walk(), lam=[0.6, 0.7]).plot(end="2020")
