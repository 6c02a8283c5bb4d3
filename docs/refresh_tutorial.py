"""Run the tutorial, and write its output, its pictures and the notebook anew. It needs Chromium."""

import io
import re
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

import nbformat
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
STEP = re.compile(r"(?ms)^```python\n(.*?)^```\n(\n```text\n.*?^```\n)?")
HEIGHTS = {"report": 900, "verdict": 480, "orders": 380}  # of each page's picture


def with_output(page):
    names = {"__name__": "__main__"}

    def run(step):
        with redirect_stdout(io.StringIO()) as printed:
            exec(step[1], names)
        lines = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"```python\n{step[1]}```\n" + (f"\n```text\n{lines}```\n" if lines else "")

    return STEP.sub(run, page)


def photograph_pages():
    sys.path.insert(0, str(DOCS.parent / "tests"))
    from support.browser import Reader, launch

    with sync_playwright() as playwright:
        browser = launch(playwright)
        for name, height in HEIGHTS.items():
            size = {"width": 1440, "height": height}
            reader = Reader(browser, Path(f"{name}.html").resolve(), viewport=size)
            reader.page.screenshot(path=f"{name}.png")


def notebook_of(page):
    """The same steps, with the charts shown and not saved."""
    page = re.sub(r"(?m)^<img .*\n", "", page)
    page = re.sub(r" Paste the steps .*?\(tour.ipynb\)\.", "", page, flags=re.S)
    cells, parts = [], STEP.split(page)
    for text, code in zip(parts[::3], [*parts[1::3], ""], strict=True):
        code = re.sub(r'\("[\w-]+\.(?:png|html)"(?:, )?(.*?)\).*', r"(\1)", code)
        cells += [nbformat.v4.new_markdown_cell(text.strip())] * bool(text.strip())
        cells += [nbformat.v4.new_code_cell(code.strip())] * bool(code)
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    return nbformat.v4.new_notebook(cells=cells)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        tutorial = with_output((DOCS / "tutorial.md").read_text(encoding="utf-8"))
        photograph_pages()
        for picture in Path().glob("*.png"):
            shutil.copy(picture, DOCS / "tutorial")
    (DOCS / "tutorial.md").write_text(tutorial, encoding="utf-8")
    nbformat.write(notebook_of(tutorial), DOCS / "tour.ipynb")
