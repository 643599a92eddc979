"""What survey tools and gene counters write beside the data: times, places, lengths, totals."""

import re
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from mtp2.errors import listing
from mtp2.tables.layout.vocabulary import TOTALS
from mtp2.tables.model import Grid, Log, Options, Table, as_is
from mtp2.tables.values.cells import folded
from mtp2.tables.values.missing import drop_sum_row
from mtp2.tables.variables.fields import or_left

EDGE_COLUMNS = 30


class Tool(NamedTuple):
    """Known by `needed` of its `signs` among the names, of which one is `telling`.

    Then the signs and the other `columns` are its own. The patterns match `folded` names.
    """

    name: str
    needed: int
    signs: str
    columns: str
    telling: str = ".*"


_QUALTRICS_ONLY = (
    "responseid|durationinseconds|recordeddate|responseset|distributionchannel|userlanguage"
    "|importid.*"
)
_QUALTRICS_COMMON = "startdate|enddate|status|progress|finished|ipaddress|location(lat|long)itude"
_QUALTRICS_OTHERS = (
    "responsetype|name|emailaddress|recipient(lastname|firstname|email)|external(data)?reference"
    "|q(recaptcha|relevantid|ballotbox|totalduration|datapolicy|url|language|duplicate).*"
    "|locationaccuracy|.*(firstclick|lastclick|pagesubmit|clickcount)|(q|fl)\\d+do.*|sc\\d+"
)
TOOLS = (
    Tool(
        "SurveyMonkey",
        2,
        "respondentid|collectorid",
        "startdate|enddate|datecreated|datemodified|ipaddress|emailaddress|firstname|lastname"
        "|custom(data)?\\d*",
    ),
    Tool(
        "LimeSurvey",
        2,
        "submitdate|datesubmitted|lastpage|startlanguage|datelastaction",
        "(response)?id|seed|token|accesscode|startdate|datestarted|datestamp|ipaddr(ess)?|refurl"
        "|referrerurl|interviewtime|totaltime|grouptime.*|questiontime.*|g?\\d*q\\d+time",
    ),
    Tool(
        "REDCap",
        1,
        "redcap(eventname|repeatinstrument|repeatinstance|surveyidentifier|dataaccessgroup)",
        "(record|study|participant)id|.+complete|.+timestamp",
    ),
    Tool(
        "REDCap",
        2,
        "(record|study)id|.*complete|surveytimestamp",
        "eventname|repeat(instrument|instance)|surveyidentifier|dataaccessgroup|.+timestamp",
        "(record|study)id",
    ),
    Tool(
        "Qualtrics", 2, f"{_QUALTRICS_ONLY}|{_QUALTRICS_COMMON}", _QUALTRICS_OTHERS, _QUALTRICS_ONLY
    ),
    Tool("Qualtrics", 4, _QUALTRICS_COMMON, _QUALTRICS_OTHERS, "finished"),
    Tool(
        "Microsoft Forms",
        3,
        "id|starttime|completiontime",
        "email|name|lastmodifiedtime|totalpoints|quizfeedback|(points|feedback).+",
    ),
    Tool(
        "SoSci Survey",
        2,
        "questnnr|lastdata|maxpage",
        "case|serial|ref|mode|started|time(\\d{3}|sum|rsi)|mailsent|finished|qviewer|lastpage"
        "|missing|missrel|degtime|status",
    ),
    Tool(
        "KoboToolbox",
        2,
        "uuid|submissiontime|validationstatus",
        "id|index|start|end|today|deviceid|status|submittedby|version|tags|notes"
        "|.*(latitude|longitude|altitude|precision)",
    ),
    Tool(
        "a gene counter",
        3,
        "gene(id|name|symbol)?|peakid|chr|chrom|chromosome(name)?|seqnames?|strand"
        "|(chrom|gene|tx)?(start|end|stop)(position|bp)?",
        "(gene|exon|transcript)?(length|width)|(gene)?(biotype|type)|description|gc(content)?",
        "(.*gene|chr|seq).*",
    ),
    Tool(
        "a gene counter",
        2,
        "(ensembl|entrez)?gene(id|name|symbol)?|(transcript|target)ids?|eff(ective)?length"
        "|(gene|exon|transcript)?length",
        "(gene)?(biotype|type)|description|symbol|entrez(id)?",
        "(.*gene|transcript|target|eff).*",
    ),
)
# The rows in which HTSeq and STAR count the reads that belong to no gene.
_HTSEQ = ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
SUMMARY_ROWS = frozenset(
    {f"{prefix}{name}" for name in _HTSEQ for prefix in ("__", "X__")}
    | {"no_feature", "too_low_aQual", "not_aligned", "alignment_not_unique"}
    | {"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous"}
)
# Every tool's signs hold one of these, so that other tables are spared the patterns.
_HINTS = (
    *("respon", "duration", "location", "recorded", "importid", "lastpage", "submit", "redcap"),
    *("complet", "questnnr", "uuid", "start", "length"),
)


def find_tool_columns(grid: Grid, options: Options, log: Log) -> None:
    """Add a tool's own columns to the grid's annotations, and make one row of its header."""
    header = grid.header
    if not header or options.matrix:
        return
    edges = [
        name
        for level in header
        for name in (*level[:EDGE_COLUMNS], *level[EDGE_COLUMNS:][-EDGE_COLUMNS:])
    ]
    found = {
        at
        for at, name in enumerate(header[0][-5:], max(0, len(header[0]) - 5))
        if name in SUMMARY_ROWS
    }
    found |= {at for at, name in enumerate(header[0][:6]) if name in SUMMARY_ROWS}
    if options.transpose:
        # Where the columns are samples, none is called "Length".
        found |= {
            at for at, name in enumerate(header[-1][:EDGE_COLUMNS]) if folded(name) == "length"
        }
    text, maker = folded("".join(edges)), "a gene counter"
    words = {folded(name) for name in edges} if any(hint in text for hint in _HINTS) else set()
    tool = next((tool for tool in TOOLS if words and _wrote(tool, words)), None)
    if tool is not None:
        own, maker = re.compile(f"{tool.signs}|{tool.columns}", re.IGNORECASE), tool.name
        is_survey = tool.name in ("Qualtrics", "SurveyMonkey")
        # Below the names come the questions, except in Qualtrics's old exports, named V1, V2, ...
        levels = header[: 1 + (header[0][0] == "V1")] if is_survey else header
        found |= {
            at for level in levels for at, name in enumerate(level) if own.fullmatch(folded(name))
        }
        if len(header) > 1 and is_survey:
            grid.header = [_question_names(header) if tool.name == "SurveyMonkey" else header[0]]
            log.note(f"Made the names from the {len(header)} header rows of {tool.name}.")
    if found:
        grid.annotations, grid.tool = grid.annotations | found, maker


def _wrote(tool: Tool, words: set[str]) -> bool:
    hits = [word for word in words if re.fullmatch(tool.signs, word)]
    return len(hits) >= tool.needed and any(re.fullmatch(tool.telling, word) for word in hits)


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
        log.note(
            f"Set aside the counter's summary rows, {listing(table.index[is_summary])}; "
            f"{as_is('extra-rows')} keeps them."
        )
        table = table.take_rows(np.flatnonzero(~is_summary))
    if options.transpose and folded(str(labels[-1])) in TOTALS:
        table = drop_sum_row(table, log)
    return table
