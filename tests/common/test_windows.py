"""What Windows does differently, as far as it can be simulated."""

from support.commands import python

# There a folder that denies writing still passes os.access, and tempfile then tries without end.
DENYING = """
import os, sys
real_open, refusals = os.open, []

def denying(path, *rest, **options):
    if sys.argv[1] in os.fspath(path):
        refusals.append(path)
        if os.path.basename(path).startswith("tmp") or os.path.isdir(path):
            os._exit(99)
        raise PermissionError(13, "Access is denied")
    return real_open(path, *rest, **options)

os.open = denying
from gc_backtrader.cli.main import execute
status = execute(sys.argv[2:])
sys.exit(status if refusals else 98)
"""


def test_a_folder_that_denies_writing_is_refused_without_tempfile(tmp_path):
    done = python("-c", DENYING, "denied", "scan", "--sample", "--out", "denied", cwd=tmp_path)
    assert "can't write to denied: Access is denied" in done.error()


def test_a_sweep_leaves_an_installation_that_denies_writing_alone(tmp_path):
    sweep = ["optimize", "--sample", "--start", "2008", "--lam", "0.6,0.7"]
    done = python("-c", DENYING, "__pycache__", *sweep, XDG_CACHE_HOME=str(tmp_path))
    assert done.status == 0, done.err
