"""An import-linter contract: one package alone may reach Backtrader's private attributes.

Elsewhere a class may override a private hook, if the override's docstring gives the reason.
"""

import ast
import re
from importlib.util import find_spec
from pathlib import Path

from importlinter import Contract, ContractCheck, fields, output


def backtraders_private_names():
    package = Path(find_spec("backtrader").origin).parent
    sources = [*package.glob("*.py"), package / "brokers/bbroker.py"]
    text = "".join(path.read_text(encoding="utf-8") for path in sources)
    return set(re.findall(r"(?:def |\.)(_[a-z]\w*)", text))


def breaches(tree, private):
    """The line and the name of each use that is not allowed."""
    in_hooks = set()
    for owner in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for hook in owner.body:
            if isinstance(hook, ast.FunctionDef) and hook.name in private and owner.bases:
                if not ast.get_docstring(hook):
                    yield hook.lineno, f"{hook.name} is overridden without a reason"
                calls = (node for node in ast.walk(hook) if isinstance(node, ast.Attribute))
                in_hooks |= {node for node in calls if ast.unparse(node) == f"super().{hook.name}"}
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and node.attr in private and node not in in_hooks:
            yield node.lineno, node.attr
        elif isinstance(node, ast.Constant) and node.value in private:  # as in getattr
            yield node.lineno, node.value


class PrivateAttributes(Contract):
    gateway = fields.StringField()

    def check(self, graph, verbose):
        root = Path(self.gateway.split(".")[0])
        gateway = Path(*self.gateway.split("."))
        private = backtraders_private_names()
        found = [
            f"{path}:{line}: {name}"
            for path in sorted(root.rglob("*.py"))
            if gateway not in path.parents
            for line, name in breaches(ast.parse(path.read_text(encoding="utf-8")), private)
        ]
        return ContractCheck(kept=not found, metadata={"found": found})

    def render_broken_contract(self, check):
        for line in check.metadata["found"]:
            output.print_error(line)
