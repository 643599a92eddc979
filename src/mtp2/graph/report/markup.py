"""Pieces of HTML. Users' text enters only escaped."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from html import escape
from importlib.resources import files
from typing import Any

from mtp2.errors import counted

_SMALLEST_P = 0.001  # The far tail of an approximate test means little.
_MOST_ROWS = 100


@cache
def asset(name: str) -> str:
    return (files("mtp2.graph.report") / "assets" / name).read_text(encoding="utf-8")


def filled(template: str, fields: Mapping[str, str]) -> str:
    """One pass over the template alone, so a name like {{data}} is never filled in."""
    return re.sub(r"\{\{(\w+)\}\}", lambda match: fields[match[1]], asset(template))


def elements(tag: str, texts: Iterable[object]) -> str:
    """`tag` may have attributes."""
    return "".join(f"<{tag}>{escape(str(text))}</{tag.split()[0]}>" for text in texts)


def badge(text: str, tone: str, section: str, identity: str = "") -> str:
    """A link to a section. Without text it is nothing."""
    named = f' id="{identity}"' if identity else ""
    return elements(f'a class="badge {tone}"{named} href="#{section}"', [text] if text else [])


def counted_if_any(count: int, noun: str) -> str:
    return counted(count, noun) if count else ""


def p_text(p_value: float) -> str:
    return f"p < {_SMALLEST_P:g}" if p_value < _SMALLEST_P else f"p = {p_value:.2g}"


def settings(summary: Mapping[str, Any], labels: Mapping[str, str]) -> str:
    rows = []
    for key, label in labels.items():
        value = summary.get(key)
        if isinstance(value, bool):
            value = "on" if value else "off"
        elif isinstance(value, float):
            value = f"{value:.11g}" if key == "objective" else f"{value:.3g}"
        if value is not None:
            rows.append(f"<div><dt>{label}</dt><dd>{escape(str(value))}</dd></div>")
    return "".join(rows)


def card(kind: str, title: str, texts: list[str], table: str) -> str:
    about = elements('p class="muted"', [" ".join(texts)])
    return f'<section class="card {kind}">{elements("h2", [title])}{about}{table}</section>'


def plain_table(heading: list[str], rows: list[list[str]], n_texts: int) -> str:
    """The first `n_texts` columns are text, and the others numbers."""

    def line(tag: str, cells: list[str]) -> str:
        texts = elements(f"{tag} class=text", cells[:n_texts])
        return f"<tr>{texts}{elements(tag, cells[n_texts:])}</tr>"

    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    cut = [f"These are the first {_MOST_ROWS}."] * (len(rows) > _MOST_ROWS)
    whole = f"<table><thead>{line('th', heading)}</thead><tbody>{body}</tbody></table>"
    return f'<div class="scroll">{whole}</div>' + elements('p class="muted"', cut) if rows else ""
