"""Writing files whole or not at all, under names that are safe on any system."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gc_backtrader.errors import GCError

StrPath = str | os.PathLike[str]

_LONGEST_NAME = 40
# Windows takes these for devices, whatever follows a dot, and drops a final dot.
_RESERVED = re.compile(r"(?i)(CON|PRN|AUX|NUL|(COM|LPT)[0-9¹²³])(\..*)?|.*\.")


def user_path(path: StrPath) -> Path:
    """A path as the user gave it, with ``~`` expanded as a shell would."""
    return Path(os.path.expanduser(path))


@contextmanager
def atomic_path(target: StrPath) -> Iterator[Path]:
    """Yield a scratch path that replaces ``target`` if the block ends without an error."""
    target = Path(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = _scratch_in(target.parent)
    try:
        yield scratch
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(target: StrPath) -> Iterator[None]:
    """Turn a failure to write into an error that names the place."""
    try:
        yield
    except OSError as error:
        reason = "it is a file, not a folder" if isinstance(error, FileExistsError) else None
        raise GCError(f"can't write to {target}: {reason or error.strerror or error}") from error


def check_folder(folder: StrPath) -> None:
    """Fail now, and not after the work, if ``folder`` can't be made or written to."""
    with writing(folder):
        _try_writing(Path(folder))


def is_writable(folder: Path) -> bool:
    try:
        _try_writing(folder)
    except OSError:
        return False
    return True


def _try_writing(folder: Path) -> None:
    # Not tempfile: on Windows it takes a refusal for a name in use, and tries 2 billion more.
    folder.mkdir(parents=True, exist_ok=True)
    scratch = _scratch_in(folder)
    scratch.touch(exist_ok=False)
    scratch.unlink()


def _scratch_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex}.part"


def write_text(target: StrPath, text: str) -> None:
    with atomic_path(target) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="backslashreplace")


def safe_name(text: str) -> str:
    """``text`` as part of a file name. Texts that had to be changed get a hash to stay apart."""
    name = re.sub(r"[^\w.-]|^[.-]", "_", text)[:_LONGEST_NAME]
    if name == text and name:
        return name
    return f"{name}-{_digest(text)}"


def is_reserved(name: str) -> bool:
    return _RESERVED.fullmatch(name) is not None


def safe_whole_name(text: str) -> str:
    """``text`` as the whole name of a file or a folder."""
    name = safe_name(text)
    return f"_{name}-{_digest(text)}" if is_reserved(name) else name


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:6]
