"""The real yfinance, on an in-memory transport."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import requests
import yfinance
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.yahoo import cache

PAST = {"start": "2020-01-06", "end": "2020-02-14"}


@pytest.fixture(autouse=True)
def listed(server):
    server.prices = {"0005.HK": walk(60), "^HSI": walk(60, 1)}


def test_prices_are_adjusted_local_and_inclusive(server):
    server.prices["0005.HK"] = walk(60).assign(adj_close=walk(60)["close"] / 2)
    expected = walk(60)[PAST["start"] : PAST["end"]] * [0.5, 0.5, 0.5, 0.5, 1]
    pd.testing.assert_frame_equal(
        gcb.download_prices("0005.HK", **PAST), expected, check_freq=False
    )
    assert len(gcb.download_prices("0005.HK")) == 60


@pytest.mark.parametrize("spelling", ["HK0005", "5.HK", "00005.hk", "HK.00005", "0005 HK", "hsi"])
def test_spellings(server, spelling):
    gcb.download_prices(spelling)
    assert set(server.requests) == {"^HSI" if spelling == "hsi" else "0005.HK"}


@pytest.mark.parametrize("symbol", ["", "../x", "A B?", None])
def test_what_is_no_symbol_is_not_asked_for(server, symbol):
    with pytest.raises(gcb.PriceError, match="not a Yahoo symbol"):
        gcb.download_prices(symbol)
    assert not server.requests


def test_null_rows_are_dropped_and_reported(server):
    server.prices["0005.HK"].iloc[[5, 6]] = np.nan
    with pytest.warns(gcb.PriceWarning, match="2 rows with no usable close"):
        assert len(gcb.download_prices("0005.HK")) == 58


def test_an_unknown_symbol_is_not_retried(server):
    with pytest.raises(gcb.UnknownSymbolError, match=r"NOPE: .*spelling"):
        gcb.download_prices("NOPE")
    assert not server.pauses


TROUBLES = [
    (429, gcb.RateLimitError, "limiting requests"),
    (500, gcb.DownloadError, "try again later"),
    (502, gcb.DownloadError, "try again later"),
    (requests.Timeout(), gcb.NetworkError, "check the network"),
    (requests.ConnectionError(), gcb.NetworkError, "check the network"),
]


@pytest.mark.parametrize(("trouble", "error", "message"), TROUBLES)
@pytest.mark.parametrize("is_known", [False, True])
def test_each_failure_has_its_message_after_bounded_retries(
    server, trouble, error, message, is_known
):
    if is_known:
        gcb.download_prices("0005.HK")
    server.trouble = trouble
    with pytest.raises(gcb.DownloadError, match=message) as caught:
        gcb.download_prices("0005.HK", refresh=True)
    assert (type(caught.value), server.pauses) == (error, [1, 3])
    assert yfinance.config.debug.hide_exceptions


@pytest.mark.parametrize("trouble", [trouble for trouble, _, _ in TROUBLES])
def test_a_retry_gets_through(server, trouble):
    server.trouble, server.heals_after = trouble, 1
    assert len(gcb.download_prices("0005.HK", **PAST)) == 30


def test_a_past_range_keeps_its_numbers_until_refreshed(server, clock):
    clock("2020-04-01")
    first = gcb.download_prices("0005.HK", **PAST)
    server.prices["0005.HK"] = walk(70).assign(adj_close=walk(70)["close"] * 0.9)
    clock("2020-05-01")
    assert len(gcb.download_prices("0005.HK")) == 70
    assert gcb.download_prices("0005.HK", **PAST).equals(first)
    renewed = gcb.download_prices("0005.HK", **PAST, refresh=True)
    np.testing.assert_allclose(renewed["close"], walk(70)["close"][first.index] * 0.9)
    assert gcb.download_prices("0005.HK", **PAST).equals(renewed)


def test_todays_bar_counts_only_once_its_session_has_ended(server, clock):
    today = f"{walk(60).index[-1]:%Y-%m-%d}"
    server.session_end = f"{today} 16:10"
    clock(f"{today} 11:00")
    with pytest.warns(gcb.PriceWarning, match="1 bar of a session that has not ended"):
        assert len(gcb.download_prices("0005.HK", end=today)) == 59
    server.prices["0005.HK"].loc[today, ["high", "close"]] += 0.5
    clock(f"{today} 18:00")
    assert (
        gcb.download_prices("0005.HK", end=today)["close"].iloc[-1]
        == walk(60)["close"].iloc[-1] + 0.5
    )


def test_offline(server, clock):
    clock("2020-04-01")
    with pytest.raises(gcb.DownloadError, match="not in the cache"):
        gcb.download_prices("0005.HK", offline=True)
    assert not server.requests
    online = gcb.download_prices("0005.HK")
    clock("2020-05-01")
    server.trouble = requests.ConnectionError()
    with pytest.raises(gcb.NetworkError, match=r"offline=True for the cached .* up to 2020-03-24"):
        gcb.download_prices("0005.HK")
    with pytest.warns(gcb.PriceWarning, match="offline"):
        assert gcb.download_prices("0005.HK", offline=True).equals(online)


@pytest.mark.parametrize("damage", ["", '{"format": 1', "[]", '{"format": 1}', '{"format": 99}'])
def test_a_damaged_file_is_reported_and_replaced(damage):
    good = gcb.download_prices("0005.HK")
    (path,) = cache.folder().rglob("*.json")
    path.write_text(damage)
    with pytest.warns(gcb.PriceWarning, match="unreadable cache file"):
        assert gcb.download_prices("0005.HK").equals(good)
    assert json.loads(path.read_text())["format"] == 2


def test_format_1_stays_readable():
    (cache.folder() / "0700.HK").mkdir(parents=True)
    (cache.folder() / "0700.HK/latest.json").write_text(
        '{"format": 1, "symbol": "0700.HK", "fetched": "2020-01-04T00:00:00+00:00",'
        '"final_through": "2020-01-03", "dates": ["2020-01-02"], "open": [8], "high": [12],'
        '"low": [6], "close": [10], "adj_close": [5], "volume": [null]}'
    )
    bars = gcb.download_prices("700.HK", end="2020-01-03", offline=True)
    np.testing.assert_equal(bars.loc["2020-01-02"].tolist(), [4, 6, 3, 5, np.nan])


def test_runs_at_once_never_see_half_a_file(recwarn):
    gcb.download_prices("0005.HK")
    history = cache.load("0005.HK")

    def rewrite_and_read(_):
        cache.store("0005.HK", history)
        return cache.load("0005.HK").bars.equals(history.bars)

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(rewrite_and_read, range(100)))
    assert [path.name for path in (cache.folder() / "0005.HK").iterdir()] == ["latest.json"]


def test_an_unwritable_cache_costs_only_a_warning():
    cache.folder().write_text("a file")
    with pytest.warns(gcb.PriceWarning, match="not cached"):
        assert len(gcb.download_prices("0005.HK")) == 60


def test_one_failed_symbol_does_not_lose_the_rest(cli):
    done = cli("NOPE", "HK0005", "--benchmark", "HSI", "--json")
    result = done.json()
    assert (done.status, [row["symbol"] for row in result["prices"]]) == (1, ["0005.HK"])
    assert result["failures"][0].startswith("NOPE: Yahoo has no prices")
    assert result["settings"]["benchmark"] == "^HSI"
    assert "error: NOPE" in done.err


def test_one_symbols_outage_does_not_lose_the_next(cli, server):
    server.trouble, server.heals_after = 429, 3
    done = cli("scan", "HSI", "0005.HK", "--json")
    assert (done.status, [row["symbol"] for row in done.json()["symbols"]]) == (1, ["0005.HK"])


def test_with_no_network_it_gives_up_after_two_symbols(cli, server):
    server.trouble = requests.ConnectionError()
    assert "can't reach Yahoo" in cli("scan", "A", "B", "C").error()
    assert len(server.pauses) == 4
