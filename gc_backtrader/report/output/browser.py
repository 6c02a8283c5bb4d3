"""Getting a page in front of the user: in a file, a notebook or a browser."""

import html
import tempfile
import uuid
import webbrowser
from pathlib import Path

from gc_backtrader.common.files import StrPath, user_path, write_text, writing
from gc_backtrader.errors import GCError, warn


def checked_path(path: StrPath) -> Path:
    target = user_path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise GCError(
            f"{path}: explore() saves a page, so end its name in .html; "
            "plot() saves a picture, and save() a folder"
        )
    return target


def save_page(page: str, target: Path) -> Path:
    with writing(target):
        write_text(target, page)
    return target


def show_in_notebook(page: str) -> None:
    """In a frame, which keeps the page's policy and styles apart from the notebook's."""
    from IPython.display import display_html

    frame = (
        f'<iframe title="Interactive report" sandbox="allow-scripts" srcdoc="{html.escape(page)}" '
        'style="width: 100%; height: 900px; border: 0"></iframe>'
    )
    display_html(frame, raw=True)


def save_temporarily(page: str) -> Path:
    """The file stays, since the browser may read it after this program has ended."""
    with writing("the temporary folder"):
        folder = Path(tempfile.gettempdir(), f"gc-report-{uuid.uuid4().hex}")
        folder.mkdir(mode=0o700)
    return save_page(page, folder / "report.html")


def open_in_browser(path: Path) -> Path:
    if not webbrowser.open(path.resolve().as_uri()):
        warn(f"there is no browser to show the report in; it is saved as {path}")
    return path
