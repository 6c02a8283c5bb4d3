"""What reading and cleaning dropped, repaired or doubts, gathered into a few lines."""

from collections import Counter, defaultdict

from gc_backtrader.common.formatting import count, some
from gc_backtrader.errors import PriceWarning, warn


class Findings:
    """One source's findings, however many symbols it holds."""

    def __init__(self) -> None:
        self._tallies: Counter[tuple[str, str, str]] = Counter()
        self._remarks: dict[str, None] = {}
        self._doubts: defaultdict[str, list[str]] = defaultdict(list)

    def tally(self, verb: str, amount: int, noun: str, detail: str = "") -> None:
        if amount:
            self._tallies[verb, noun, detail] += int(amount)

    def remark(self, text: str) -> None:
        self._remarks[text] = None

    def doubt(self, kind: str, places: list[str]) -> None:
        if places:
            self._doubts[kind] += places

    def announce(self, source: str) -> None:
        changes = [
            f"{verb} {count(amount, noun)} {detail}".strip()
            for (verb, noun, detail), amount in self._tallies.items()
        ]
        if changes or self._remarks:
            warn(f"{source}: {'; '.join([*changes, *self._remarks])}", PriceWarning)
        for kind, places in self._doubts.items():
            warn(f"{source}: {kind}: {some(places, 3)}", PriceWarning)
