"""The examples in the README, the docs and the notebook run, and the figures quoted are right."""

import platform
import re
import shlex
import shutil

import nbformat
import pytest
from nbclient import NotebookClient
from support.commands import ROOT
from support.effort import either, only_in_full
from support.market import paper_prices, walk

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


def blocks(page, language):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"))


def commands(page):
    lines = "".join(blocks(page, "sh")).splitlines()
    return [shlex.split(line)[1:] for line in lines if line.startswith("gc-backtrader")]


@pytest.fixture
def desk(tmp_path, monkeypatch, server):
    """The files and the Yahoo symbols that the examples name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "strategies", "strategies")
    (tmp_path / "prices").mkdir()
    for seed, name in enumerate(["prices.csv", "prices/A.csv", "prices/B.csv"]):
        walk(seed=seed).to_csv(name)
    server.prices = paper_prices()


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(desk, capsys, page):
    names = {"__name__": "__main__"}
    text = page.read_text(encoding="utf-8")
    for code, shown in re.findall(r"(?ms)^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", text):
        exec(code, names)
        printed = capsys.readouterr().out
        assert "nan" not in printed.lower().split()
        if shown or page.name == "tutorial.md":
            assert printed.split() == shown.split()
    for picture in re.findall(r'<img src="(.*?)"', text):
        assert (page.parent / picture).is_file()


EXAMPLES = [line for page in PAGES for line in commands(page) if "$" not in "".join(line)]


@pytest.mark.parametrize("arguments", EXAMPLES, ids=" ".join)
def test_command_examples(desk, cli, arguments):
    done = cli(*arguments, *(["--seeds", 1] if arguments[0] == "paper" else []))
    assert (done.status, bool(done.out)) == (0, True), done.err


def table_cells(page, heading):
    """The rows of the first table under a heading, without their first cells."""
    section = page.read_text(encoding="utf-8").split(f"## {heading}\n")[1]
    rows = re.search(r"(?m)(^\|.*\n)+", section)[0].splitlines()[2:]
    return [[cell.strip() for cell in row.split("|")[2:-1]] for row in rows]


def run_on_real_prices(cli, shared, arguments):
    done = cli(*(argument.replace("$GC_TEST_DATA", str(shared)) for argument in arguments))
    assert done.status == 0
    return done.words


# gc2 can tell two systems' logarithms apart, and the docs' figures are glibc's.
on_glibc = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="figures are from glibc")


@on_glibc
@pytest.mark.parametrize("column", [0, pytest.param(1, marks=only_in_full)])
def test_the_validation_pages_figures(cli, shared, column):
    page = ROOT / "docs/validation.md"
    printed = run_on_real_prices(cli, shared, commands(page)[1 + column])
    assert "no evidence of an edge" in printed
    assert ("can't tell" in printed) == (column == 0)
    cells = [row[column] for row in table_cells(page, "What it found")]
    # The command prints an interval as two more columns.
    figures = [re.sub(r"\((.*) to (.*)\)", r"\1 \2", cell) for cell in cells]
    assert [figure for figure in figures if figure not in printed] == []


@on_glibc
def test_the_replication_pages_figures(cli, shared):
    page = ROOT / "docs/replication.md"
    printed = run_on_real_prices(cli, shared, commands(page)[0] + either(["--seeds", "1"], []))
    rows = table_cells(page, "Tables 2 and 3")
    rows += either([], table_cells(page, "Table 1 and the simulations"))
    assert [cell for row in rows for cell in row if cell not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        assert (page.parent / path).exists()
        if anchor:
            text = re.sub(r"[?,:'`]", "", (page.parent / path).read_text(encoding="utf-8").lower())
            assert f"# {anchor}\n".replace("-", " ") in text.replace("-", " ")


def test_the_notebook_follows_the_tutorial_and_shows_each_chart_once(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    notebook = NotebookClient(nbformat.read(ROOT / "docs/tour.ipynb", 4), timeout=300).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    kinds = [kind for output in outputs for kind in output.get("data", {})]
    assert (kinds.count("image/png"), kinds.count("text/html")) == (3, 3)
    printed = "".join(output.text for output in outputs if output.get("name") == "stdout")
    assert printed.split() == "".join(blocks(ROOT / "docs/tutorial.md", "text")).split()


def test_paths_in_the_pages_exist():
    text = "".join(page.read_text(encoding="utf-8") for page in PAGES)
    paths = set(re.findall(r"\b((?:tests|benchmarks|strategies|docs)/[\w/]+\.py)\b", text))
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
