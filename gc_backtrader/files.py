"""Writing files whole or not at all, under names that are safe on any system."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

StrPath = str | os.PathLike[str]

_LONGEST_NAME = 40


@contextmanager
def atomic_path(target: StrPath) -> Iterator[Path]:
    """Yield a scratch path that replaces ``target`` if the block ends without an error."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(target: StrPath, text: str) -> None:
    with atomic_path(target) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace")


def safe_name(text: str) -> str:
    """``text`` as part of a file name. Texts that had to be changed get a hash to stay apart."""
    name = re.sub(r"[^\w.-]|^[.-]", "_", text)[:_LONGEST_NAME]
    if name == text and name:
        return name
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()
    return f"{name}-{digest[:6]}"
