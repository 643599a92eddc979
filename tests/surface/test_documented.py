"""Every public name is in docs/api.md, and its docstring describes each of its parameters."""

import inspect
import pkgutil
import re
from pathlib import Path

import pytest
from public_names import public_names

API = (Path(__file__).parents[2] / "docs" / "api.md").read_text("utf-8")
CALLABLES = {n: v for n in public_names() if callable(v := pkgutil.resolve_name(n))}


def undescribed(function):
    """The parameters that neither head an entry of a section nor are quoted in the text."""
    if inspect.isclass(function) and issubclass(function, Exception):
        return []
    text = inspect.getdoc(function) or ""
    sections = "".join(re.split(r"\n-{4,}\n", text)[1:])
    heads = re.findall(r"(?m)^(\**\w+(?:, \**\w+)*)(?:,| : .*)?$", sections)
    described = set(re.findall(r"\w+", " ".join([*heads, *re.findall(r"`(\w+)[`=]", text)])))
    return [
        name for name in inspect.signature(function).parameters if name not in {"self", *described}
    ]


def test_every_parameter_is_described():
    found = {name: undescribed(value) for name, value in CALLABLES.items()}
    assert {name: missing for name, missing in found.items() if missing} == {}


def test_everything_has_a_docstring():
    assert [name for name, value in CALLABLES.items() if not inspect.getdoc(value)] == []


def test_the_page_of_the_api_has_every_name():
    quoted = set(re.findall(r"\w+", " ".join(re.findall(r"`[^`\n]+`", API))))
    assert [name for name in CALLABLES if name.rpartition(".")[2] not in quoted] == []


@pytest.mark.parametrize(
    ("docstring", "missing"),
    [
        ("Scale the rows by a factor.", ["rows", "factor"]),
        ("Scale `rows`, or flip them with `factor=-1`.", []),
        ("Scale.\n\nParameters\n----------\nrows : array\n    By a factor.", ["factor"]),
        ("Scale.\n\nParameters\n----------\nrows, factor\n    As in NumPy.", []),
    ],
)
def test_an_undescribed_parameter_is_noticed(docstring, missing):
    def scale(rows, factor): ...

    scale.__doc__ = docstring
    assert undescribed(scale) == missing
