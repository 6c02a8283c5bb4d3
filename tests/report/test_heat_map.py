"""Heat maps of searches with holes, ruin and any values, and the winner's trades below them."""

import backtrader as bt
import numpy as np
import pytest
from support.browser import settle, without_stills
from support.market import closes, walk

import gc_backtrader as gcb
from gc_backtrader.common.formatting import money, percent
from gc_backtrader.report.documents import backtest_charts

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")

# It triples and then halves its first price, so a big short is ruined and then recovers.
SQUEEZE = closes([100, 100, 100, 200, 300, 150, 50, 50])


class Short(bt.Strategy):
    params = (("size", 1), ("limit", 1), ("spare", 0), ("other", 0))

    def nextstart(self):
        if self.p.size:
            self.sell(size=self.p.size)


def search(grid, **options):
    study = gcb.Study.from_prices(SQUEEZE, Short, cash=1000)
    return study.optimize(grid, metric="total_return", jobs=1, **options)


def test_holes_are_blank_and_ruin_is_off_the_colour_scale(read, tmp_path):
    grid = {"size": [0, 1, 2, 8], "limit": [1, 2, 9]}
    found = search(grid, constraint="size <= limit", min_cycles=1)
    assert found.ranking["total_return"].max() == pytest.approx(0.4)  # the ruined one's
    expected = [[None, 0.05, None, None], [None, 0.05, 0.1, None], [None, 0.05, 0.1, None]]
    expected = np.array(expected, dtype=float)

    reader = read(without_stills(found, tmp_path))
    ranked, few, ruined = (
        np.array(layer, dtype=float) for layer in reader.plotted("plot.data.map(trace => trace.z)")
    )
    np.testing.assert_allclose(ranked, expected)
    assert np.argwhere(few == 1).tolist() == [[0, 0], [1, 0], [2, 0]]
    assert np.argwhere(ruined == 1).tolist() == [[2, 3]]
    for down, title in ((0.1, "Ruined"), (0.7, "Not run")):
        reader.page.mouse.move(*reader.point(0.8, down))
        assert reader.readout()[0] == title

    axes = found.plot(tmp_path / "a.png").axes[0]
    for image, layer in zip(axes.images, (expected, few, ruined), strict=True):
        np.testing.assert_allclose(image.get_array().filled(np.nan), layer)


def test_any_values_label_the_axes(read, tmp_path):
    values = [None, {"a": 1}, bt.ind.SMA, 3 * 0.1]
    labels = ["None", "{a: 1}", "SMA", "0.3"]
    found = search({"spare": values})
    reader = read(without_stills(found, tmp_path))
    assert reader.stage.locator(".xtick text").all_text_contents() == labels
    assert reader.plotted("plot.data[0].mode") == "markers"  # a line would suggest an order
    axes = found.plot(tmp_path / "a.png").axes[0]
    assert [text.get_text() for text in axes.get_xticklabels()] == labels


@pytest.mark.parametrize("grid", [{"size": [8, 9]}, {"size": [8, 9], "limit": [1, 2]}])
def test_a_search_in_which_all_are_ruined_still_draws(grid, tmp_path):
    axes = search(grid).plot(tmp_path / "a.png").axes[0]
    assert "Ruined" in [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_sample_shows_each_cells_best(read, tmp_path):
    grid = {"spare": range(5), "limit": range(5), "size": [1, 2, 3, 4], "other": range(4)}
    found = search(grid, tries=40)
    best = found.ranking.groupby(["limit", "spare"])["total_return"].max().unstack()
    reader = read(without_stills(found, tmp_path))
    assert "each at its best size and other" in reader.status()
    np.testing.assert_allclose(np.array(reader.plotted("plot.data[0].z"), dtype=float), best)
    reader.press("ArrowLeft")
    title, told = reader.readout()
    assert told[title] == {name: str(found.best[name]) for name in grid}
    assert told[""]["Return"] == percent(found.winner.total_return)


def test_the_winners_trades_are_all_listed_though_few_charts_fit(read, tmp_path, monkeypatch):
    monkeypatch.setattr(backtest_charts, "_WINNERS_NUMBERS", 1000)
    found = gcb.optimize({"A": walk(80), "B": walk(80, 1)}, lam=[0.6, 0.7], jobs=1)
    cycles, largest = found.winner.cycles, found.winner.contributions["profit"].abs().idxmax()
    reader = read(without_stills(found, tmp_path))
    trades = reader.page.locator(".trades")
    assert sorted(row[-3] for row in reader.rows(trades)) == sorted(map(money, cycles["profit"]))
    assert set(trades.locator(".link").all_inner_texts()) == {largest}
    assert "price chart for only the 1 symbol" in reader.page.locator("body").inner_text()
    trades.locator(".link").first.click()
    reader.page.locator(".headline", has_text=largest).wait_for()
    settle(reader.page)
    assert "Cycle 1" in reader.page.locator("[data-kind=backtest] .readout").inner_text()
