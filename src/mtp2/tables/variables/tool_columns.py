"""What survey tools and gene counters write beside the data: times, places, lengths, totals."""

import re
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np

from mtp2.errors import listing
from mtp2.tables.layout.vocabulary import TOTALS
from mtp2.tables.model import Grid, Log, Options, Table, as_is
from mtp2.tables.values.cells import folded
from mtp2.tables.values.dates import looks_like_dates
from mtp2.tables.values.missing import drop_sum_row
from mtp2.tables.variables.design import EDGE_COLUMNS, edge_columns
from mtp2.tables.variables.fields import or_left


class Tool(NamedTuple):
    """Known by one of its `signs` and one more name of its `own`, as `folded` spells them.

    Names of `everyday` words are its own only next to others. What values tell is not listed.
    """

    name: str
    signs: str
    own: str
    everyday: str


SURVEY = Tool(
    "a survey tool",
    "(response|collector|record|study)id|durationinseconds|recordeddate|distributionchannel"
    "|userlanguage|ipaddr(ess)?|submitdate|datesubmitted|lastpage|redcap.+|completiontime"
    "|questnnr|maxpage|submissiontime",
    "respondentid|uuid|starttime|startlanguage|location.+|responsetype|custom(data)?\\d*"
    "|external(data)?reference|.*complete|(total)?points.*"
    "|q(recaptcha|relevantid|ballotbox|totalduration|duplicate).*|(q|fl)\\d+do.*|sc\\d+"
    "|.*(firstclick|lastclick|pagesubmit|clickcount)|(interview|total|group|question|deg)time.*"
    "|g?\\d*q\\d+time|time(\\d{3}|sum|rsi)|missrel|qviewer|.*(latitude|longitude)",
    "id|case|serial|ref|index|seed|token|status|progress|finished|missing|version|deviceid"
    "|.*(altitude|precision)",
)
GENE_COUNTER = Tool(
    "a gene counter",
    "(ensembl|entrez)?gene(id|name|symbol)?|(transcript|target|peak)ids?|eff(ective)?length"
    "|chr(om(osome)?)?(name)?|seqnames?",
    "(chrom|gene|tx)?(start|end|stop)(position|bp)?|strand|(gene|exon|transcript)?length",
    "width|pos(ition)?|bp|cm|gc(content)?|entrez(id)?",
)
# The rows in which HTSeq and STAR count the reads that belong to no gene.
_HTSEQ = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
SUMMARY_ROWS = frozenset(
    {f"{prefix}{name}" for name in _HTSEQ for prefix in ("__", "X__")}
    | {"no_feature", "too_low_aQual", "not_aligned", "alignment_not_unique"}
    | {"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"}
)


def find_tool_columns(grid: Grid, options: Options, log: Log) -> None:
    """Add a tool's own columns to the grid's annotations, and make one row of its header."""
    header = grid.header
    if not header or options.matrix:
        return
    found = {at for at, name in enumerate(header[0]) if name in SUMMARY_ROWS}
    if options.transpose:
        # Where the columns are samples, none is called "Length".
        found |= {
            at for at, name in enumerate(header[-1][:EDGE_COLUMNS]) if folded(name) == "length"
        }
    maker = GENE_COUNTER
    for names, tool in product(header, (SURVEY, GENE_COUNTER)):
        edges = {_word(names[at]) for at in edge_columns(len(names))}
        if _wrote(tool, edges):
            found, maker = found | _own_columns(tool, grid, list(map(_word, names))), tool
            # Below the names come the questions. Qualtrics's old exports name its own V1, V2, ...
            if tool is SURVEY and len(header) > 1 and (names is header[0] or header[0][0] == "V1"):
                grid.header = [_question_names(header) if "collectorid" in edges else header[0]]
                log.note(f"Made the names from the {len(header)} header rows of {tool.name}.")
            break
    if found:
        grid.annotations, grid.tool = grid.annotations | found, maker.name


def _word(name: str) -> str:
    """A heading may be a code and its text, as in "seed. Seed"."""
    return folded(name.partition(". ")[0])


def _wrote(tool: Tool, words: set[str]) -> bool:
    signs = set(filter(re.compile(tool.signs).fullmatch, words))
    return bool(signs) and len(signs.union(filter(re.compile(tool.own).fullmatch, words))) > 1


def _own_columns(tool: Tool, grid: Grid, words: list[str]) -> set[int]:
    is_own = re.compile(f"{tool.signs}|{tool.own}").fullmatch
    found = {at for at, word in enumerate(words) if is_own(word)}
    found |= {at for at, cells in grid.words.items() if looks_like_dates(cells)}
    for step in (1, -1):
        for at in sorted(found):
            while 0 <= (at := at + step) < len(words) and at not in found:
                is_empty = at not in grid.words and np.isnan(grid.values[:, at]).all()
                if is_empty or re.fullmatch(tool.everyday, words[at]):
                    found.add(at)
                elif not grid.is_textual(at):
                    break
    return found


def _question_names(header: list[list[str]]) -> list[str]:
    """SurveyMonkey writes a question once, and its items in the row below."""
    questions = accumulate(header[0], or_left)
    items = [
        "" if folded(item) in ("response", "openendedresponse") else item for item in header[1]
    ]
    return [
        item if item and items.count(item) == 1 else ": ".join(filter(None, (question, item)))
        for question, item in zip(questions, items, strict=True)
    ]


def without_summary_rows(table: Table, options: Options, log: Log) -> Table:
    """Without the rows in which a counter sums up, and a sum that would become a variable."""
    if table.index.dtype.kind != "O" or "extra-rows" in options.as_is:
        return table
    if not SUMMARY_ROWS.isdisjoint(labels := table.index.tolist()):
        is_summary = table.index.isin([*SUMMARY_ROWS, "ambiguous"])
        log.leave_out(
            f"Set aside the counter's summary rows, {listing(table.index[is_summary])}; "
            f"{as_is('extra-rows')} keeps them."
        )
        table = table.take_rows(np.flatnonzero(~is_summary))
    if options.transpose and folded(str(labels[-1])) in TOTALS:
        table = drop_sum_row(table, log)
    return table
