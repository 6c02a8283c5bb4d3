"""What a column holds, judged by its name."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

# For each role, its spellings with the likeliest first. Case, accents and punctuation don't count.
_SPELLINGS = {
    "date": """date dates datetime tradedate tradingdate exchangedate timestamp dateandtime 日期
        交易日期 交易日 日付 날짜 일자 datum data fecha dato päivämäärä tarih дата dtyyyymmdd
        observationdate pricedate asofdate handelstag tag jour dia giorno séance opentime
        localtime gmttime unix epoch day dt ts index""",
    "time": "time 时间 時間 uhrzeit zeit heure hora ora tijd czas время",
    "symbol": """symbol ticker tscode symbols tickers sym code stockcode ric 股票代码 股票代碼
        代码 代碼 代号 代號 证券代码 證券代號 股份代號 símbolo simbolo symbole código isin тикер""",
    "open": """open openprice opening openingprice pxopen priceopen 开盘 开盘价 開盤 開盤價 开市
        开市价 開市 開市價 始値 시가 eröffnung eröffnungskurs erster eröffn ouverture ouv ouvert
        apertura abertura openen openingskoers otwarcie öppning öppningskurs açılış открытие
        откр""",
    "high": """high highprice pxhigh pricehigh highest 最高 最高价 最高價 高 高値 고가 hoch
        höchst höchstkurs tageshoch haut plushaut máximo máxima massimo max maximum hoog hoogste
        najwyższy högsta yüksek максимум макс""",
    "low": """low lowprice pxlow pricelow lowest 最低 最低价 最低價 低 安値 저가 tief tiefst
        tiefstkurs tagestief bas plusbas mínimo mínima min minimum laag laagste najniższy lägsta
        düşük минимум мин""",
    "close": """close closeprice closing closingprice closelast pxlast pxclose priceclose 收盘
        收盘价 收盤 收盤價 收市 收市价 收市價 終値 종가 schluss schlusskurs clôture
        coursdeclôture fermeture cierre preciodecierre fechamento fecho chiusura slot slotkoers
        zamknięcie stängning stängningskurs slutkurs kapanış закрытие last lastprice letzter
        zuletzt dernier último laatste ostatnio senaste settle settlement price kurs cours prix
        precio preço prezzo koers 价格 價格 цена nav value 单位净值""",
    "adj_close": """adjclose adjustedclose closeadj closeadjusted adjustedcloseprice
        adjcloseprice adjustedclosingprice adjusted adjprice adjustedprice 复权收盘价 復權收盤價
        复权价 后复权收盘价 前复权收盘价 调整后收盘价 調整後收盤價 經調整收市價 調整後終値
        还原收盘价 還原收盤價 adjschluss adjschlusskurs bereinigterschlusskurs berschluss
        schlusskursbereinigt clôtureajustée clôtureaj coursdeclôtureajusté cierreajustado
        cierreajus fechamentoajustado chiusuraaggiustata chiusurarettificata aangepastslot""",
    "volume": """volume vol pxvolume totalvolume sharestraded tradedvolume volumetraded 成交量
        成交股数 成交股數 交易量 出来高 거래량 volumen volumi stücke stück wolumen volym hacim
        объем объём tickvol tickvolume""",
}
PRICE_ROLES = ("open", "high", "low", "close", "adj_close")
FIELD_ROLES = (*PRICE_ROLES, "volume")
_INITIALS = {"t": "date", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
# Words that make "X close" another quantity, and not the close of a symbol X.
_QUALIFIERS = re.compile(r"pre|prev|previous|prior|change|chg|pct|adj|adjusted|log|avg|bid|ask")


def _key(name: str) -> str:
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(char for char in letters if char.isalnum())


_ROLES = {
    _key(spelling): (role, rank)
    for role, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}


@lru_cache(maxsize=4096)
def _role_and_rank(name: str) -> tuple[str | None, int]:
    if "%" in name:
        return None, 0
    name = re.sub(r"^\d\. ", "", unicodedata.normalize("NFKC", name))
    readings = [name, re.sub(r"(?<=\w)\s*[(\[].*", "", name)]  # "Close (USD)"
    words = name.split()
    if len(words) > 4:  # a name followed by its tooltip
        readings += [" ".join(words[:2]), words[0]]
    return next((_ROLES[key] for key in map(_key, readings) if key in _ROLES), (None, 0))


def role_of(name: str) -> str | None:
    return _role_and_rank(name)[0]


def count_fields(names: Iterable[str]) -> int:
    """How many different parts of a bar the names stand for."""
    return len({role_of(name) for name in names} & set(FIELD_ROLES))


def find_roles(names: dict[int, str]) -> dict[str, list[int]]:
    """For each role, the columns that bear its best spelling."""
    initials = {name.lower() for name in names.values()}
    by_initial = initials >= set("ohlc") and len(names) < 12  # in more, they are tickers
    ranked: dict[str, dict[int, list[int]]] = {}
    for column, name in names.items():
        role, rank = _role_and_rank(name)
        if by_initial:
            role = _INITIALS.get(name.lower(), role)
        if role:
            ranked.setdefault(role, {}).setdefault(rank, []).append(column)
    return {role: by_rank[min(by_rank)] for role, by_rank in ranked.items()}


def split_symbol(name: str) -> tuple[str, str] | None:
    """The field and the symbol of a name such as Close_AAPL, AAPL.Close or ('Close', 'AAPL')."""
    name = re.sub(r"[()'\"]", "", name).strip()
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_.,:/|-]+", name)]
    readings = [
        (field, symbol)
        for field, symbol in cuts + [cut[::-1] for cut in cuts]
        if role_of(field) in FIELD_ROLES and symbol and not _QUALIFIERS.fullmatch(symbol.lower())
    ]
    # The longer field is right for "Adj Close_X", and the ticker is the capitals in "LOW_Open".
    return max(readings, key=lambda cut: (not cut[0].isupper(), len(cut[0])), default=None)
