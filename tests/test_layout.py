"""The order of imports is that of docs/architecture.md, and a class name means one thing."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import mtp2

ROOT = Path(mtp2.__file__).parent
ARCHITECTURE = (Path(__file__).parents[1] / "docs" / "architecture.md").read_text("utf-8")
TREES = {
    ".".join(file.relative_to(ROOT.parent).with_suffix("").parts): ast.parse(file.read_bytes())
    for file in ROOT.rglob("*.py")
}


def imports_of(module):
    """Those inside functions and those for type checkers count too."""
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), module.rpartition(".")[0])
            for name in (f"{base}.{alias.name}" for alias in node.names):
                places = name, f"{name}.__init__", base, f"{base}.__init__"
                yield from [place for place in places if place in TREES][:1]


NEEDS = {module: set(imports_of(module)) - {module} for module in TREES}


def listed_under(heading):
    """The names in the first column of a table of the architecture."""
    table = ARCHITECTURE.split(f"| In `{heading}` |")[1].split("\n\n")[0]
    cells = " ".join(row.split("|")[1] for row in table.splitlines()[2:])
    return re.findall(r"`(\w+)(?:/|\.py)`", cells)


def imports_of_later_parts(order, depth):
    place = {".".join([*["mtp2", "learning"][:depth], name]): k for k, name in enumerate(order)}
    ranks = {module: place.get(".".join(module.split(".")[: depth + 1])) for module in TREES}
    pairs = ((user, used) for user in NEEDS for used in NEEDS[user])
    return [(a, b) for a, b in pairs if None not in (ranks[a], ranks[b]) and ranks[b] > ranks[a]]


def test_no_modules_import_each_other():
    assert len(list(TopologicalSorter(NEEDS).static_order())) == len(TREES)


def test_each_part_imports_only_those_listed_before_it():
    order = listed_under("src/mtp2/")
    parts = {module.split(".")[1] for module in TREES}
    assert set(order) == {part for part in parts if not part.startswith("_")}
    assert imports_of_later_parts(order, 1) == []
    assert imports_of_later_parts(order[::-1], 1)


def test_so_does_each_layer_of_learning():
    order = listed_under("learning/")
    assert imports_of_later_parts(order, 2) == []
    assert imports_of_later_parts(order[::-1], 2)


def test_fit_and_learn_need_nothing_of_each_other():
    order = ["fitting", "learning"]
    assert imports_of_later_parts(order, 1) == imports_of_later_parts(order[::-1], 1) == []


def test_a_class_name_means_one_thing():
    """The estimators for skfolio are named as those that they wrap."""
    trees = (tree for module, tree in TREES.items() if ".integrations." not in module)
    names = Counter(n.name for tree in trees for n in tree.body if isinstance(n, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []
