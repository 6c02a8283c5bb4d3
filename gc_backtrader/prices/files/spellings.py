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
ORDERS = ("dmy", "mdy", "ymd")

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
    if re.fullmatch(r"\d{8}(\.0)?", plain):
        plain = f"{plain[:4]}-{plain[4:6]}-{plain[6:8]}"
    if len(plain) > 60 or re.search(r"[^\w\s.,/()'-]|\d,\d{3}\b", plain):
        return {}
    parts = [p for p in re.findall(r"[0-9]+|[^\W\d_]+", plain) if not _FILLERS.fullmatch(p)]
    if len(parts) != 3:
        return {}
    readings = {}
    for order in ORDERS:
        if day := _day(**dict(zip(order, parts, strict=True))):
            readings[order] = day
    # A named month or a leading full year leaves no doubt, so it fits a file of any order.
    is_plain = len(parts[0]) == 4 or not all(part.isdigit() for part in parts)
    if is_plain and len(readings) == 1 and max(map(len, filter(str.isdigit, parts))) == 4:
        return dict.fromkeys(ORDERS, *readings.values())
    return readings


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
    return bool(stamp and day_readings(stamp["day"]))


def is_counted_date(cell: str) -> bool:
    """Whether the cell has the size of an Excel serial or an epoch."""
    return re.fullmatch(r"[1-6]\d{4}([.,]\d+)?|-?\d{9,19}(\.\d+)?|\d{6,}e-\d+", cell) is not None
