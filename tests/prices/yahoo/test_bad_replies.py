"""What the cache keeps when Yahoo's reply is late, short, empty or slow."""

import json
import shutil
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest
from support.findings import told
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.yahoo import cache
from gc_backtrader.prices.yahoo import request as yahoo

LAST = "2020-03-24"  # of 60 bars, a Tuesday
pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")


def epoch(moment):
    return int(pd.Timestamp(moment, tz="Asia/Hong_Kong").timestamp())


def blanked(frame, day):
    frame.loc[day] = np.nan
    return frame


@pytest.mark.parametrize(
    "first_reply", [walk(60)[:-1], blanked(walk(60), LAST), blanked(walk(60), "2020-03-23")]
)
def test_a_day_that_has_not_come_is_not_final(server, clock, first_reply):
    server.prices["X"], server.meta = first_reply, {"regularMarketTime": epoch(f"{LAST} 16:00")}
    clock("2020-03-25 08:00")
    early, lines = told(gcb.download_prices, "X", end=LAST)
    assert (len(early), bool(lines)) == (59, True)
    server.prices["X"] = walk(80)
    clock("2020-04-25")
    assert len(gcb.download_prices("X", end=LAST)) == 60


def test_a_weekend_after_the_last_bar_is_final(server, clock):
    server.prices["X"] = walk(58)
    clock("2020-03-23 08:00")
    first = gcb.download_prices("X", end="2020-03-22")
    server.trouble = 500
    clock("2020-04-25")
    assert gcb.download_prices("X", end="2020-03-22").equals(first)


def test_format_1_is_not_believed_about_a_day_that_it_lacks(server, clock):
    server.prices["X"] = walk(59)
    clock("2020-03-25 08:00")
    gcb.download_prices("X")
    path = cache.folder() / "X/latest.json"
    keys = ["symbol", "fetched", "dates", *cache.FIELDS]
    old = {key: json.loads(path.read_text())[key] for key in keys}
    path.write_text(json.dumps(old | {"format": 1, "final_through": LAST}))
    assert "unchecked" in told(gcb.download_prices, "X")[1][0]
    server.prices["X"] = walk(80)
    clock("2020-04-25")
    assert len(gcb.download_prices("X", end=LAST)) == 60


@pytest.mark.parametrize("refresh", [False, True])
@pytest.mark.parametrize("rows", [slice(30, None), slice(59), slice(None, None, 2), slice(1, 60)])
def test_a_short_reply_never_replaces_a_longer_history(server, clock, refresh, rows):
    server.prices["X"] = walk(60)
    clock("2020-03-25 08:00")
    whole, ranged = gcb.download_prices("X"), gcb.download_prices("X", end="2020-02")
    server.prices["X"] = walk(62).iloc[rows] / 2
    clock("2020-04-25")
    found, (line,) = told(gcb.download_prices, "X", refresh=refresh)
    assert "reply was short" in line
    assert found.equals(whole)
    assert gcb.download_prices("X", offline=True).equals(whole)
    assert gcb.download_prices("X", end="2020-02", offline=True).equals(ranged)


def test_a_withdrawn_bar_does_not_hold_up_new_ones(server):
    server.prices["X"] = walk(70)[:60]
    gcb.download_prices("X")
    server.prices["X"] = walk(70).drop("2020-01-10")
    found, (line,) = told(gcb.download_prices, "X", refresh=True)
    assert (len(found), line) == (69, "X: Yahoo has withdrawn bars that it sent before: 2020-01-10")


def test_a_first_reply_that_starts_late_is_doubted_and_asked_for_again(server):
    server.prices["X"], server.meta = walk(200)[100:], {"firstTradeDate": epoch("2020-01-01")}
    _, (line,) = told(gcb.download_prices, "X", end="2020-08")
    assert ("first trade was on 2020-01-01" in line, server.pauses) == (True, [1, 3])
    assert told(gcb.download_prices, "X", "2020-07", "2020-08")[1] == []
    server.prices["X"] = walk(200)
    assert len(gcb.download_prices("X", end="2020-08")) == len(walk(200)[:"2020-08"])


@pytest.mark.parametrize("quote", [{}, {name: [None] for name in walk(1)}])
def test_a_reply_without_bars_is_an_outage(server, quote):
    server.prices["X"] = walk(1)
    _, reply = server.chart("X", {}, None)
    reply["chart"]["result"][0]["indicators"] = {"quote": [quote]}
    server.replies["X"] = reply
    with pytest.raises(gcb.DownloadError, match="no prices; try again") as caught:
        gcb.download_prices("X")
    assert (type(caught.value), server.pauses) == (gcb.DownloadError, [1, 3])
    assert not cache.folder().exists()


@pytest.mark.parametrize("session_end", ["2020-03-25 23:59", "2020-03-26 00:00", None])
@pytest.mark.parametrize(("time_of_day", "bars"), [("00:10", 59), ("00:50", 60)])
def test_round_the_clock_days_settle_too(server, clock, session_end, time_of_day, bars):
    server.prices["X"], server.session_end = walk(61), session_end
    clock(f"2020-03-25 {time_of_day}")
    assert len(gcb.download_prices("X")) == bars


def test_a_caching_session_is_named_and_not_retried(server):
    server.session.cache = {}
    with pytest.raises(gcb.DownloadError, match="without caching; leave out session="):
        gcb.download_prices("X")
    assert not server.pauses


@pytest.fixture
def slow_server(server):
    """The same replies through curl_cffi, from a loopback server that takes its time."""
    from curl_cffi import CurlOpt, requests

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            is_chart = "/finance/chart/" in self.path
            body = json.dumps(server.chart("X", {}, None)[1]) if is_chart else "crumb"
            self.send_response(200)
            self.end_headers()
            if "period1" in self.path:
                server.requests.append("X")
                time.sleep(0.6)
            self.wfile.write(body.encode())

        def log_message(self, *_):
            pass

    class Loopback(requests.Session):
        def request(self, method, url, **options):
            path = f"{url}/".split("/", 3)[3].removesuffix("/")
            return super().request(
                method, f"http://127.0.0.1:{httpd.server_port}/{path}", **options
            )

    server.prices["X"] = walk(60)
    server.session = Loopback(curl_options={CurlOpt.NOPROXY: "*"})
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as httpd:
        threading.Thread(target=httpd.serve_forever, args=[0.05]).start()
        yield server
        httpd.shutdown()


def test_a_transfer_may_take_longer_than_connecting_may(slow_server, monkeypatch):
    monkeypatch.setattr(yahoo, "TIMEOUT", (0.4, yahoo.TIMEOUT[1]))
    assert len(gcb.download_prices("X")) == 60


def test_a_stalled_transfer_is_named_and_not_repeated(slow_server, monkeypatch):
    monkeypatch.setattr(yahoo, "TIMEOUT", (0.2, 0.1))
    with pytest.raises(gcb.NetworkError, match="did not answer in time"):
        gcb.download_prices("X")
    assert not slow_server.pauses


def test_recorded_replies(server, shared):
    for path in (shared / "cases/yahoo").glob("reply-*.json"):
        reply = json.loads(path.read_bytes())
        (result,) = reply["chart"]["result"]
        symbol = result["meta"]["symbol"]
        server.replies[symbol] = reply
        if "timestamp" not in result:
            with pytest.raises(gcb.DownloadError, match="try again"):
                gcb.download_prices(symbol)
            continue
        found = gcb.download_prices(symbol)
        assert found["close"].tolist() == result["indicators"]["adjclose"][0]["adjclose"]
        assert found.attrs["instrument_type"] == result["meta"]["instrumentType"]
    assert len(server.replies) == 5


@pytest.mark.parametrize(
    "reply",
    [
        "null",
        "[]",
        "7",
        '{"chart": null}',
        '{"chart": {"result": [null], "error": null}}',
        '{"chart": {"result": [{"meta": null}], "error": null}}',
        '{"chart": {"result": [], "error": "down"}}',
    ],
)
def test_any_odd_reply_is_a_download_error(server, reply):
    server.replies["X"] = reply
    with pytest.raises(gcb.DownloadError, match=r"X: .*try again later"):
        gcb.download_prices("X")


@pytest.mark.parametrize("trouble", [RuntimeError("?"), AssertionError(), ZeroDivisionError()])
def test_any_other_failure_is_a_download_error(server, trouble):
    server.trouble = trouble
    with pytest.raises(gcb.DownloadError):
        gcb.download_prices("X")


def test_a_damaged_database_is_named_and_deleting_it_helps(server, tmp_path, monkeypatch):
    import yfinance

    def start_a_new_run():
        yfinance.set_tz_cache_location(str(folder))
        monkeypatch.setattr(yfinance.cache._TzCacheManager, "_tz_cache", None)

    server.prices["X"], folder = walk(60), tmp_path / "yfinance"
    folder.mkdir()
    (folder / "tkr-tz.db").write_bytes(b"no database" * 200)
    start_a_new_run()
    with pytest.raises(gcb.DownloadError, match="can't use its database") as caught:
        gcb.download_prices("X")
    assert f"delete its cache folder {folder}," in str(caught.value)
    shutil.rmtree(folder)
    start_a_new_run()
    assert len(gcb.download_prices("X")) == 60
