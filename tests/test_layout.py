"""The folders of `learning` form layers."""

import ast
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import mtp2

ROOT = Path(mtp2.__file__).parent / "learning"


def test_no_two_parts_of_learning_import_each_other():
    needs = {}
    for file in ROOT.rglob("*.py"):
        place = file.relative_to(ROOT).with_suffix("").parts
        package = ".".join(["mtp2.learning", *place[:-1]])
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{alias.name}".split(".") for alias in node.names]
                parts = {name[2] for name in names if name[:2] == ["mtp2", "learning"]}
                needs.setdefault(place[0], set()).update(parts - {place[0]})
    order = list(TopologicalSorter(needs).static_order())
    layers = ["lagged", "preprocessing", "model", "inference", "selection", "learn", "related"]
    assert [part for part in order if part in layers] == layers
