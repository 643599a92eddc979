"""A report in a browser's tab, used as a reader would and read off the screen."""

import json
from pathlib import Path
from tempfile import mkdtemp

import numpy as np
import pandas as pd
from graph.browsers import TIMEOUT

from mtp2.graph import save

# Starting Plotly is most of the cost of a page, so only the tests that look at charts have it.
NO_PLOTLY = b"<script>Plotly = { react: async () => ({ on() {}, removeAllListeners() {} }) }"
# Each line of the picture by its kind, and by the names of the dots nearest to its ends.
LINES = """(() => {
  const centres = [...document.querySelectorAll('#network .dots > *')].map((dot) => {
    const { x, y, width, height } = dot.getBBox();
    return [x + width / 2, y + height / 2];
  });
  const nameAt = (line, end) => nodes.name[centres.findIndex(([x, y]) =>
    Math.hypot(x - line.getAttribute('x' + end), y - line.getAttribute('y' + end)) < 0.1)];
  return [...document.querySelectorAll('#network line')].map((line) =>
    [line.parentNode.getAttribute('class'), nameAt(line, 1), nameAt(line, 2)]);
})()"""


def pairs_in(table):
    return {frozenset(pair) for pair in zip(table["source"], table["target"], strict=True)}


def read_table(file):
    names = dict.fromkeys(["source", "target", "name", "graph", "first", "second"], str)
    exact = dict.fromkeys(["partial_correlation", "q_value", "swap_probability"], float)
    return pd.read_csv(file, converters=names | exact)


class ReportPage:
    def __init__(self, tab, parent):
        self.tab, self.parent = tab, parent

    def open(self, result, size=(1200, 760), choices="", charts=False):
        self.folder = Path(mkdtemp(dir=self.parent))
        save(result, self.folder)
        if not charts:
            file = self.folder / "report.html"
            whole = file.read_bytes()
            start = whole.index(b"<script>")
            file.write_bytes(whole[:start] + NO_PLOTLY + whole[whole.index(b"</script>", start) :])
        self.tab.resize(*size)
        self.tab.goto((self.folder / "report.html").as_uri() + choices)
        return self

    def table(self, name):
        return read_table(self.folder / f"{name}.csv")

    def wait_for(self, condition):
        assert self.tab.evaluate(
            f"""(async () => {{
              const end = Date.now() + {500 * TIMEOUT};
              while (!({condition}) && Date.now() < end)
                await new Promise((resume) => setTimeout(resume, 20));
              return Boolean({condition});
            }})()"""
        ), (condition, self.tab.problems)

    def value(self, expression):
        """Once the page is at rest."""
        self.wait_for("!document.querySelector('[aria-busy=true]')")
        return self.tab.evaluate(expression)

    def each(self, selector, expression):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.value(f"{found}.map((it) => {expression})")

    def texts(self, selector):
        return self.each(selector, "it.textContent")

    def text(self, selector):
        return "".join(self.texts(selector))

    def cells(self, table):
        rows = self.each(f"#{table} tbody tr", "[...it.cells].map((cell) => cell.textContent)")
        return pd.DataFrame(rows, columns=self.texts(f"#{table} th") or None)

    def boxes(self, selector):
        """Left, top, right and bottom, in the window."""
        sides = "['left', 'top', 'right', 'bottom'].map((side) => it.getBoundingClientRect()[side])"
        return np.array(self.each(selector, sides))

    def middles(self, selector):
        return self.boxes(selector).reshape(-1, 2, 2).mean(axis=1)

    def dots(self):
        return self.middles("#network .dots > *")

    def lines(self, *kinds):
        kinds = kinds or ("positive", "negative", "connecting")
        return {frozenset(ends) for kind, *ends in self.value(LINES) if kind in kinds}

    def click_at(self, point):
        self.tab.drag(point, point)

    def click(self, selector):
        self.value(
            f"document.querySelector({json.dumps(selector)}).scrollIntoView({{block: 'nearest'}})"
        )
        self.click_at(self.middles(selector)[0])

    def fill(self, selector, value):
        events = "['input', 'change'].map((type) => it.dispatchEvent(new Event(type)))"
        assert self.each(
            selector, f"(it.value = {json.dumps(str(value))}, {events}, it.value)"
        ) == [str(value)]

    def saved(self, what):
        return self.tab.downloaded(lambda: self.click(f"[data-action=save-{what}]"))
