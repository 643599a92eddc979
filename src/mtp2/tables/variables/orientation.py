"""Tables with a row for each variable: turning them, and noticing them when nobody asked."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from mtp2.errors import listing
from mtp2.tables.layout import vocabulary
from mtp2.tables.model import Floats, Log, Options, Table, as_is, option
from mtp2.tables.values.calendar import are_years
from mtp2.tables.values.cells import folded, is_date
from mtp2.tables.variables.row_labels import index_from_text
from mtp2.tables.variables.selection import comparable
from mtp2.tables.variables.tool_columns import SURVEY

# A year among letters, as in FY2019 and "1995 [YR1995]"; YYYYMM(DD); R's X1.22.20.
TIME_HEADING = re.compile(
    r"[^\W\d]{0,4}[ _]?(1[89]|20)\d\d((0[1-9]|1[0-2])([0-3]\d)?|[ _.-]?[A-Za-z]\d\d?|[ \[(].*)?"
    r"|X\d+\.\d\d?\.\d+"
)
VARIABLES = re.compile(r"(gene|probe|variable|id_ref)s?(\b|_|id|name|symbol)", re.IGNORECASE)
# The names of transcripts, probes, proteins, metabolites, lipids and taxa; and families of genes.
FEATURE = re.compile(
    r"^(ENS[A-Z]*[GTP]\d{6}|[NX][MRP]_\d{5}|AT[1-5]G\d{5}|FBgn\d|ILMN_\d|cg\d{8}|HMDB\d|(sp|tr)\|"
    r"|[OPQ]\d[A-Z\d]{3}\d(;|$)|[a-z]{3}-(mi[rR]|let)-|(?i:z?otu|asv)[ _]?\d)|_at$"
    r"|^[A-Z][A-Za-z\d]*[ (_-]+[OPdt]?-?\d\d?:\d(?!\d)|\b[dkpcofgs]__"
    r"|(aceae|ales|coccus|bacter|bacteri(a|um)|bacillus|monas|oides|ella|mycetes)\b"
)
FAMILY = re.compile(
    r"(ZNF|ZFP|SLC|RP[LS]|MRP[LS]|TMEM|FAM|CCDC|CD|IL|CXCL|CCL|KRT|COL|MMP|CYP|ATP|NDUF[ABSV]|EIF"
    r"|ABC[A-G]|ADAM|TNFR?SF|TRIM|RAB|USP|LINC|AKT|CDK|MAPK|FGF|HSP[AB]|BRCA|TP|STAT|GATA|SOX)\d",
    re.IGNORECASE,
)
SAMPLE = re.compile(
    r"(?i:sample|patient|subject|donor|mouse|ctrl|control|treated|rep|GSM|[SED]RR)[\W_]?\d|^S\d+$"
)
TRIED = 200
FEWEST_CELLS = 60


def _times(names: list[str]) -> list[bool] | None:
    """Which headings are times, if most are."""

    def is_time(name: str) -> bool:
        return is_date(name) or TIME_HEADING.fullmatch(name) is not None

    tried = names[:: max(1, len(names) // TRIED)]
    count = sum(map(is_time, tried))
    return list(map(is_time, names)) if count > max(3, 0.6 * len(tried)) else None


def sample_columns(
    columns: list[int], names: list[str], values: Floats, options: Options, log: Log
) -> list[int]:
    """Without those left out by name, and those that describe the variables, such as places."""
    excluded = set(map(comparable, options.exclude))
    if asked := [at for at in columns if comparable(names[at]) in excluded]:
        log.leave_out(f"Left out as asked: column {listing(names[at] for at in asked)}.")
        log.assign((names[at] for at in asked), "left out", "as asked")
        columns = [at for at in columns if comparable(names[at]) not in excluded]
    if "design-columns" in options.as_is or not columns:
        return columns
    keeps = f"; {as_is('design-columns')} keeps it"
    limits = [at for at in columns if vocabulary.LIMIT.fullmatch(folded(names[at]))]
    if 0 < len(limits) < len(columns):
        log.set_aside([names[at] for at in limits], "limits of detection", keeps)
        columns = [at for at in columns if at not in limits]
    if is_time := _times([names[at] for at in columns]):
        odd = [names[at] for at, timed in zip(columns, is_time, strict=True) if not timed]
        log.set_aside(odd, "no samples, in a header of times", keeps)
        return [at for at, timed in zip(columns, is_time, strict=True) if timed]
    if odd := [names[at] for at in _strangers(columns, names, values)]:
        log.warn(
            f"Column {listing(odd)} is unlike the other samples in name and in values, but was "
            f"taken as one. If it describes the variables, use {option('exclude', odd)}."
        )
    return columns


def _strangers(columns: list[int], names: list[str], values: Floats) -> list[int]:
    """Columns named unlike the rest, whose cells mostly lie outside the range of their rows."""
    kinds = {at: bool(re.search(r"\d", names[at])) for at in columns}
    usual, count = Counter(kinds.values()).most_common(1)[0]
    if count < max(6, 0.7 * len(columns)) or count == len(columns) or len(values) < 4:
        return []
    rows = values[:: max(1, len(values) // TRIED)]
    rest = rows[:, [at for at in columns if kinds[at] == usual]]
    low, high = np.fmin.reduce(rest, axis=1), np.fmax.reduce(rest, axis=1)
    unusual = (at for at in columns if kinds[at] != usual)
    return [at for at in unusual if ((rows[:, at] < low) | (rows[:, at] > high)).mean() > 0.7]


def transposed(table: Table, has_header: bool, options: Options, log: Log) -> Table:
    index: pd.Index = pd.RangeIndex(len(table.names))
    is_timed = False
    if has_header and table.names:
        cells = np.array(table.names, object)
        index, is_timed = index_from_text(cells, lambda _: "the header", options, log)
        if all(map(str.isdecimal, cells)) and are_years(cells.astype(float)):
            index, is_timed = pd.Index(cells.astype(np.int64)), True
    log.note("Transposed: each row of the file is a variable.")
    log.origin = "a row of the file"
    log.assign(table.names, "sample", "the table is transposed")
    names = [str(label) for label in table.index]
    return Table(table.values.T, names, index, lambda row, at: table.place(at, row), is_timed)


def warn_if_in_rows(table: Table, tool: str, log: Log) -> None:
    if table.is_timed or table.groups is not None:
        return
    is_named = table.index.dtype.kind == "O" and table.values.size >= FEWEST_CELLS
    is_tools = tool not in ("", SURVEY.name)
    if is_time := _times(table.names):
        sign = f"The columns are named by times, such as {table.names[is_time.index(True)]!r}"
    elif is_named and (is_tools or names_variables(table.index, table.names)):
        sign = f"The rows are named like variables, such as {table.index[0]!r}"
    elif is_named and table.index.is_unique and _rows_set_the_level(table.values):
        sign = "The named rows differ in size far more than the columns do, as variables would"
    else:
        return
    suggest_transposing(sign, log)


def suggest_transposing(sign: str, log: Log) -> None:
    log.warn(
        f"{sign}, but each row was taken as a sample. If the rows are the variables, use "
        f"{option('transpose', True)}."
    )


def names_variables(index: pd.Index, columns: list[str]) -> bool:
    """By the labels' heading, by the labels, or by columns that are numbered like samples."""
    heading = folded(str(index.name))
    if VARIABLES.match(str(index.name)):
        return True
    rows, names = (list(map(str, all_[:: max(1, len(all_) // TRIED)])) for all_ in (index, columns))
    if len(set(rows)) < 0.8 * len(rows) or _are_features(names):
        return False
    if _are_features(rows):
        return True
    is_headed = vocabulary.NAMING.fullmatch(heading.removesuffix("s")) or heading == "taxa"
    are_numbered = len({re.sub(r"\d+", "", row) for row in rows}) < 3
    samples = sum(SAMPLE.search(name) is not None for name in names)
    if is_headed:
        return not are_numbered or 2 * samples > len(names)
    is_sample = vocabulary.is_identifier(str(index.name)) or bool(SAMPLE.search(rows[0]))
    is_sample = is_sample or max(map(len, rows)) < 3
    return not is_sample and not are_numbered and samples > max(3, 0.7 * len(names))


def _are_features(labels: list[str]) -> bool:
    families = [match[1].upper() for match in map(FAMILY.match, labels) if match]
    is_genes = len(set(families)) > 2 and len(families) > len(labels) / 20
    return is_genes or sum(FEATURE.search(label) is not None for label in labels) > len(labels) / 3


def _rows_set_the_level(values: Floats) -> bool:
    """Whether the row, and not the column, tells the rank of a cell among all cells."""
    if min(values.shape) < 4:
        return False
    tried = values[:: max(1, len(values) // TRIED), :: max(1, values.shape[1] // TRIED)]
    ranks = pd.DataFrame(pd.Series(tried.ravel()).rank().to_numpy().reshape(tried.shape))
    return bool(ranks.var(axis=1).mean() < 0.15 * ranks.stack().var())
