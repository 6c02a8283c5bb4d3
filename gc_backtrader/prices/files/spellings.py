"""The ways that one day and one time of day are written."""

import datetime as dt
import re
import unicodedata
from functools import lru_cache

# English, German, French, Spanish, Portuguese, Italian and Dutch; any clear prefix will do.
_MONTHS = (
    "january januar janner janvier enero janeiro gennaio januari",
    "february februar fevrier febrero fevereiro febbraio februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august aout agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dezembro dicembre",
)
_FILLERS = re.compile(
    r"st|nd|rd|th|er|of|de|del|[年月日년월일]|(星期|周|週).|mo|di|mi|do|fr|sa|so"
    r"|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|\w+tag|mittwoch|\w+di|dimanche"
)
ORDERS = ("dmy", "mdy", "ymd", "roc")  # the last is year first, counted from 1912 as in Taiwan
_ERAS = {"民國": 1911, "民国": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}

CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[AaPp]\.?[Mm]\.?)?"
# A stamp's day, time and zone. Also read by RE2, so it has no look-arounds.
STAMP = (
    rf"^(?:=?[\"'])?(?P<day>.*?)(?:[\sT,_]+(?P<time>{CLOCK}|\d{{6}})\s*"
    r"(?P<zone>[A-Z]{0,5}\s?(?:[-+]\d\d?:?\d{0,2})?))?\"?$"
)


def _month(word: str) -> int | None:
    months = {
        number
        for number, names in enumerate(_MONTHS, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    }
    return months.pop() if len(months) == 1 else None


@lru_cache(maxsize=4096)
def day_readings(text: str) -> dict[str, dt.date]:
    """The days that ``text`` can mean, by the order of day, month and year that gives each."""
    plain = unicodedata.normalize("NFKD", text.lower())
    plain = unicodedata.normalize("NFC", "".join(c for c in plain if not unicodedata.combining(c)))
    if re.fullmatch(r"\d{6,8}(\.0)?", plain, re.ASCII):
        return _compact_readings(plain.removesuffix(".0"))
    if era := re.match(rf"(?:中[華华])?({'|'.join(_ERAS)})\s*([0-9]{{1,3}}|元)(?![0-9])", plain):
        plain = f"{_ERAS[era[1]] + int(era[2].replace('元', '1'))}{plain[era.end() :]}"
    if len(plain) > 60 or re.search(r"[^\w\s.,/()'-]|\d,\d{3}\b", plain):
        return {}
    parts = [p for p in re.findall(r"[0-9]+|[^\W\d_]+", plain) if not _FILLERS.fullmatch(p)]
    if len(parts) != 3:
        return {}
    readings = _by_order(parts)
    # A named month or a leading full year leaves no doubt, so it fits a file of any order.
    is_plain = len(parts[0]) == 4 or not all(part.isdigit() for part in parts)
    if is_plain and len(readings) == 1 and max(map(len, filter(str.isdigit, parts))) == 4:
        return dict.fromkeys(ORDERS, *readings.values())
    return readings


def _by_order(parts: list[str]) -> dict[str, dt.date]:
    days = {order: _day(**dict(zip(order, parts, strict=True))) for order in ORDERS[:3]}
    if all(map(str.isdigit, parts)) and len(parts[0]) in (2, 3):
        year = int(parts[0]) + 1911
        if 1962 <= year <= dt.date.today().year + 1:  # since Taiwan has had an exchange
            days["roc"] = _day(str(year), *parts[1:])
    return {order: day for order, day in days.items() if day}


def _compact_readings(digits: str) -> dict[str, dt.date]:
    if len(digits) < 8:
        return _by_order([digits[:-4], digits[-4:-2], digits[-2:]])
    if not digits[4:].startswith(("19", "20")):
        day = _day(digits[:4], digits[4:6], digits[6:])
        return dict.fromkeys(ORDERS, day) if day else {}
    return _by_order([digits[:2], digits[2:4], digits[4:]])


def _day(y: str, m: str, d: str) -> dt.date | None:
    month = int(m) if m.isdigit() and len(m) <= 2 else _month(m)
    if not (month and y.isdigit() and d.isdigit() and len(y) in (2, 4) and len(d) <= 2):
        return None
    year = int(y)
    if len(y) == 2:
        year += 2000 if 2000 + year <= dt.date.today().year + 1 else 1900
    try:
        return dt.date(year, month, int(d)) if year >= 1000 else None
    except ValueError:
        return None


def microseconds(text: str) -> int | None:
    """A time of day such as 9:30, 4:00:00 PM or 093000, counted from midnight."""
    if text.isdigit() and len(text) <= 6:
        text = ":".join(re.findall("..", text.zfill(6 if len(text) > 4 else 4)))
    clock = re.fullmatch(r"(\d+):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s?([ap])?\.?m?\.?", text.lower())
    if not clock:
        return None if text else 0
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > 23 or minute > 59 or second >= 60:
        return None
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "p" else 0)
    return (hour * 60 + minute) * 60_000_000 + round(second * 1e6)


def is_written_date(cell: str) -> bool:
    stamp = re.match(STAMP, cell) if 5 <= len(cell) <= 80 else None
    if not stamp or not (readings := day_readings(stamp["day"])):
        return False
    # Many a price or volume has digits that could be a date in another order.
    if digits := re.fullmatch(r"(\d+)(\.0)?", cell):
        return len(digits[1]) == 8 and "ymd" in readings
    return True


def is_compact_date(cell: str) -> bool:
    """Whether the digits can be a date such as 230301, as those of many a code and volume can."""
    return bool(re.fullmatch(r"\d{6,8}", cell) and day_readings(cell))


def is_counted_date(cell: str) -> bool:
    """Whether the cell has the size of an Excel serial or an epoch."""
    return re.fullmatch(r"[1-6]\d{4}([.,]\d+)?|-?\d{9,19}(\.\d+)?|\d{6,}e-\d+", cell) is not None
