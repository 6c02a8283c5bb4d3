"""Yahoo's chart service in memory, as a transport for ``requests``."""

import json
from urllib.parse import parse_qs, unquote, urlsplit

import pandas as pd
import requests

ZONE = "Asia/Hong_Kong"


def _error(code, description):
    return {"chart": {"result": None, "error": {"code": code, "description": description}}}


def _events(stamps, columns):
    """Takes the columns of events out of ``columns``."""
    events = {}
    currencies = dict(zip(stamps, columns.pop("dividend_currency", []), strict=False))
    for column, kind in (("dividends",) * 2, ("capital_gains", "capitalGains"), ("splits",) * 2):
        for stamp, amount in zip(stamps, columns.pop(column, []), strict=False):
            if amount:
                ratio = {"numerator": amount, "denominator": 1, "splitRatio": f"{amount}:1"}
                details = ratio if kind == "splits" else {"amount": amount}
                if kind == "dividends" and currencies.get(stamp):
                    details["currency"] = currencies[stamp]
                events.setdefault(kind, {})[str(stamp)] = {"date": stamp, **details}
    return events


class FakeYahoo(requests.adapters.BaseAdapter):
    def __init__(self):
        self.prices = {}  # frames by symbol, with adj_close if it differs, and any events
        self.trouble = None  # a status or an exception, for every chart request
        self.heals_after = None  # this many pauses
        self.session_end = None
        self.meta = {}  # beyond the usual
        self.replies = {}  # recorded bodies by symbol
        self.requests, self.pauses = [], []
        self.session = requests.Session()
        self.session.trust_env = False
        for scheme in ("http://", "https://"):
            self.session.mount(scheme, self)

    def send(self, request, **_):
        url = urlsplit(request.url)
        healed = self.heals_after is not None and len(self.pauses) >= self.heals_after
        trouble = None if healed else self.trouble
        if isinstance(trouble, Exception):
            raise trouble
        status, body = 200, "crumb" if "getcrumb" in url.path else "{}"
        if "/finance/chart/" in url.path:
            symbol = unquote(url.path.rsplit("/", 1)[1])
            self.requests.append(symbol)
            status, body = self.chart(symbol, parse_qs(url.query), trouble)
        response = requests.Response()
        response.status_code, response.url, response.request = status, request.url, request
        response._content = (body if isinstance(body, str) else json.dumps(body)).encode()
        return response

    def close(self):
        pass

    def chart(self, symbol, query, trouble):
        if trouble == 429:
            return 429, "Too Many Requests"
        if trouble == 500:
            return 500, _error("Internal Server Error", "Internal Server Error")
        if trouble == 502:
            return 502, "<html>Bad gateway</html>"
        if symbol in self.replies:
            return 200, self.replies[symbol]
        if symbol not in self.prices:
            return 404, _error("Not Found", "No data found, symbol may be delisted")
        frame = self.prices[symbol]
        frame = frame.tail(5) if "range" in query else frame
        opens = (frame.index + pd.Timedelta("09:30:00")).tz_localize(ZONE)
        columns = frame.astype(object).where(frame.notna(), None).to_dict("list")
        meta = {
            "currency": "HKD",
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": ZONE,
            "validRanges": ["1d", "5d", "max"],
        }
        if self.session_end:
            end = int(pd.Timestamp(self.session_end, tz=ZONE).timestamp())
            hours = {"start": end - 23_400, "end": end, "gmtoffset": 28_800, "timezone": "HKT"}
            meta["currentTradingPeriod"] = {"regular": hours}
        stamps = [int(moment.timestamp()) for moment in opens]
        events = _events(stamps, columns)
        adjusted = columns.pop("adj_close", columns["close"])
        result = {
            "meta": meta | self.meta,
            "events": events,
            "timestamp": stamps,
            "indicators": {"quote": [columns], "adjclose": [{"adjclose": adjusted}]},
        }
        return 200, {"chart": {"result": [result], "error": None}}
