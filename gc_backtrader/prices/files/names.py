"""What a column holds, judged by its name."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from gc_backtrader.prices.files import vocabulary
from gc_backtrader.prices.options import FIELD_ROLES

_INITIALS = {"t": "date", "o": "open", "h": "high", "l": "low", "c": "close", "v": "volume"}
_INFERRED = 1000  # added to the rank of a name that is not in the vocabulary word for word
_LONGEST = 200  # characters of a name that are looked at
_OTHER = "other"  # a known quantity for which we have no use
_CJK = "\u1100-\u11ff\u3040-\u30ff\u3400-\u9fff\uac00-\ud7af"


class _Meaning(NamedTuple):
    role: str | None
    rank: int = 0


def name_key(name: str) -> str:
    """The name without case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return "".join(char for char in letters if char.isalnum())


_MEANINGS = {
    name_key(spelling): _Meaning(role, rank)
    for role, spellings in (vocabulary.SPELLINGS | {_OTHER: vocabulary.OTHER_NAMES}).items()
    for rank, spelling in enumerate(spellings.split())
}
_EVENTS = {
    name_key(spelling): role
    for role, spellings in vocabulary.EVENT_SPELLINGS.items()
    for spelling in spellings.split()
}
_IN_FULL = {
    short: word for word, shorts in vocabulary.ABBREVIATIONS.items() for short in shorts.split()
}
_FILLERS = set(map(name_key, vocabulary.FILLERS.split()))
_STRONG_QUALIFIERS = set(vocabulary.QUALIFIERS.split())
_QUALIFIERS = _STRONG_QUALIFIERS | set(vocabulary.WEAK_QUALIFIERS.split())


def _spaced(name: str) -> str:
    """In lower case, with a space between words however they were joined."""
    name = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.-]", " ", name)
    return re.sub(rf"([{_CJK}]+)", r" \1 ", name).casefold()


def _words(text: str) -> list[str]:
    return [name_key(word) for word in re.findall(r"[^\W_]+", text)]


@lru_cache(maxsize=2**15)
def _meaning(name: str) -> _Meaning:
    if "%" in name:
        return _Meaning(_OTHER)
    name = re.sub(r"^\d\. ", "", unicodedata.normalize("NFKC", name))
    if exact := _MEANINGS.get(name_key(name)):
        return exact
    plain, unadjusted = re.subn(vocabulary.UNADJUSTED, " ", _spaced(name))
    plain, adjusted = re.subn(vocabulary.ADJUSTED, " ", plain)
    role, rank = _inferred(plain, is_strict=bool(adjusted))
    if role is None and len(_words(plain)) + adjusted > 1:  # alone, CLS or HI is a ticker
        in_full = re.sub(r"[a-z]+", lambda word: _IN_FULL.get(word[0], word[0]), plain)
        role, rank = _inferred(in_full, is_strict=bool(adjusted))
    if adjusted and not unadjusted and role in ("open", "high", "low", "close"):
        return _Meaning(f"adj_{role}", _INFERRED + rank)
    readings = [re.sub(r"(?<=\w)\s*[(\[].*", "", name)]  # "Close (USD)"
    if len(words := name.split()) > 4:  # a name followed by its tooltip
        readings += [" ".join(words[:2]), words[0]]
    known = (_MEANINGS[key] for key in map(name_key, readings) if key in _MEANINGS)
    return next(known, _Meaning(role, _INFERRED + rank))


def _inferred(text: str, is_strict: bool) -> _Meaning:
    """The meaning on which a name's parts agree: its languages, and what it has in brackets."""
    if _QUALIFIERS & set(_words(text)):
        return _Meaning(_OTHER)
    parts = [part for part in re.split(rf"([{_CJK}]+)|[()\[\]\n]", text) if part and _words(part)]
    meanings = [_of_part(part) for part in parts]
    if is_strict:  # "adjusted for inflation" is not the adjustment that we mean
        for part, meaning in zip(parts, meanings, strict=True):
            if meaning is None and part.isascii() and set(_words(part)) - _FILLERS:
                return _Meaning(None)
    known = [meaning for meaning in meanings if meaning]
    return min(known) if len({meaning.role for meaning in known}) == 1 else _Meaning(None)


def _of_part(part: str) -> _Meaning | None:
    words = _words(part)
    telling = [word for word in words if word not in _FILLERS]
    for reading in (part, re.sub(vocabulary.JOINED_FILLERS, "", part), "".join(telling)):
        if meaning := _MEANINGS.get(name_key(reading)):
            return meaning
    if not telling:
        return _MEANINGS["price"] if "price" in words else None
    meanings = [_MEANINGS.get(word, _Meaning(None)) for word in telling]  # "Schluss / Close"
    roles = {meaning.role for meaning in meanings}
    return min(meanings) if len(roles) == 1 and None not in roles else None


def role_of(name: str) -> str | None:
    """One of the table's roles, or adj_open, adj_high or adj_low."""
    role = _meaning(name[:_LONGEST]).role
    return None if role == _OTHER else role


def exact_role_of(name: str) -> str | None:
    """The role of a name that has no further words, such as a symbol."""
    return role_of(name) if _meaning(name[:_LONGEST]).rank < _INFERRED else None


def event_of(name: str) -> str | None:
    return _EVENTS.get(name_key(re.sub(r"^\d\. ", "", name[:_LONGEST])))


def is_other_quantity(name: str) -> bool:
    """Whether the name is known not to be that of a price or of the volume."""
    return _meaning(name[:_LONGEST]).role == _OTHER or event_of(name) is not None


def is_no_symbol(name: str) -> bool:
    """Whether the name is surely that of a quantity, such as "Prev Close", and not a symbol."""
    if is_ticker_like(name) or not is_other_quantity(name):
        return False
    words = set(_words(_spaced(name[:_LONGEST])))
    is_listed = _meaning(name[:_LONGEST]).rank < _INFERRED or event_of(name) is not None
    return is_listed or bool(words & _STRONG_QUALIFIERS) or words <= _QUALIFIERS | _FILLERS


def speaks_of_adjustment(name: str) -> bool:
    text = re.sub(vocabulary.UNADJUSTED, " ", _spaced(name[:_LONGEST]))
    return re.search(vocabulary.ABOUT_ADJUSTMENT, text) is not None


def is_no_price(name: str) -> bool:
    return re.search(vocabulary.NO_PRICE, _spaced(name[:_LONGEST])) is not None


def count_fields(names: Iterable[str]) -> int:
    """How many different parts of a bar the names stand for."""
    return len({role_of(name) for name in names} & set(FIELD_ROLES))


def find_roles(names: dict[int, str]) -> dict[str, list[int]]:
    """For each role or kind of event, the columns that bear its best spelling."""
    initials = {name.lower() for name in names.values()}
    by_initial = initials >= set("ohlc") and len(names) < 12  # in a wider table, they are tickers
    ranked: dict[str, dict[int, list[int]]] = {}
    for column, name in names.items():
        role, rank = role_of(name) or event_of(name), _meaning(name[:_LONGEST]).rank
        if by_initial and name.lower() in _INITIALS:
            role, rank = _INITIALS[name.lower()], 0
        if role:
            ranked.setdefault(role, {}).setdefault(rank, []).append(column)
    return {role: by_rank[min(by_rank)] for role, by_rank in ranked.items()}


def split_symbol(name: str) -> tuple[str, str] | None:
    """The field and the symbol of a name such as Close_AAPL, AAPL.Close or ('Close', 'AAPL')."""
    name = re.sub(r"[()'\"]", "", name[:_LONGEST]).strip()
    cuts = [(name[: gap.start()], name[gap.end() :]) for gap in re.finditer(r"[\s_.,:/|-]+", name)]
    readings = [
        (field, symbol)
        for field, symbol in cuts + [cut[::-1] for cut in cuts]
        if (exact_role_of(field) in FIELD_ROLES or event_of(field)) and _may_be_symbol(symbol)
    ]
    # The longer field is right for "Adj Close_X", and the ticker is the capitals in "LOW_Open".
    return max(readings, key=lambda cut: (not cut[0].isupper(), len(cut[0])), default=None)


def is_ticker_like(name: str) -> bool:
    """OPEN, LOW and MA are tickers too."""
    return name.isupper() and len(name) <= 5


def _may_be_symbol(text: str) -> bool:
    if re.fullmatch(r"(?i)|pre|prev|prior|chg|pct|adj|log|avg|bid|ask", text):
        return False
    is_name = (
        exact_role_of(text) or is_no_symbol(text) or re.search(vocabulary.ADJUSTED, _spaced(text))
    )
    return text.isupper() or not (is_name or re.search(vocabulary.UNADJUSTED, _spaced(text)))
