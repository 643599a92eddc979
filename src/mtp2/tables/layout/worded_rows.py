"""Rows of a survey, which may hold no number at all, and the headers that survey tools write."""

import re
from collections import Counter

import numpy as np

from mtp2.tables.model import Options
from mtp2.tables.text.lines import Lines
from mtp2.tables.values.cells import MISSING, folded, is_word
from mtp2.tables.values.scales import NO_ANSWER, is_known, phrase

SAMPLE_LINES = 20
COMPARED_CELLS = 300
SURVEY_START = re.compile(rb"Response ?I[Dd]|Respondent ?ID|respondent_id|Start ?Date")
QUALTRICS_LABELS = {"startdate", "enddate", "responseid", "responsetype", "progress", "finished"}


def survey_header(lines: Lines) -> list[int]:
    """The header of Qualtrics or SurveyMonkey, whose lower rows can look like answers."""
    if len(lines) < 4 or len(set(lines.widths[:3].tolist())) > 1:
        return []
    for line in (2, 1):
        if b"ImportId" in lines.raw(line)[:40]:
            return list(range(line + 1))
    if SURVEY_START.search(lines.raw(0)[:400]) or SURVEY_START.search(lines.raw(1)[:400]):
        first, second = ([folded(cell) for cell in lines.cells(at)[:30]] for at in (0, 1))
        is_monkey = first[0] == "respondentid" and "collectorid" in first and not any(second[:2])
        if is_monkey or (len(QUALTRICS_LABELS.intersection(second)) > 1 and all(first)):
            return [0, 1]
    return []


def mark_worded_rows(lines: Lines, options: Options) -> None:
    """Let a line without numbers count as a row, if its words are those of other rows."""
    count = len(lines)
    spread = np.linspace(0, count - 1, min(count, SAMPLE_LINES)).astype(int).tolist()
    sample = sorted({*range(min(count, SAMPLE_LINES)), *spread, *range(max(0, count - 3), count)})
    if count < 3 or options.matrix or options.transpose:
        return
    width = Counter(lines.widths[sample].tolist()).most_common(1)[0][0]
    rows = [line for line in sample if lines.widths[line] == width]
    sep = re.escape(lines.sep.encode())
    plain = re.compile(rb'(?:^|%b)"?-?\d+(?:[.,]\d+)?"?(?:%b|$)' % (sep, sep))
    if all(plain.search(lines.raw(line)[:200]) or lines.has_number(line) for line in rows[1:]):
        return
    unlike = (line for line in rows[1:] if lines.raw(line) != lines.raw(rows[0]))
    body = [lines.cells(line)[:COMPARED_CELLS] for line in unlike]
    given = {word.casefold() for order in options.levels for word in order}
    words = {cell for row in body for cell in row if is_word(cell)}
    lines_with = Counter(cell for row in body for cell in words.intersection(row))
    answers = {
        word
        for word in words
        if lines_with[word] > 1
        or word.casefold() in given
        or is_known(phrase(word).strip("0123456789 "))
    }
    worded, others = [], []
    for at, column in enumerate(zip(*body, strict=False)):
        cells = [cell for cell in column if cell not in MISSING]
        if 2 * sum(cell in answers for cell in cells) > len(cells):
            worded.append(at)
        elif 2 * sum(cell in words for cell in cells) < len(cells):
            others.append(at)

    def is_row(cells: list[str]) -> bool:
        if len(cells) != width:
            return False
        said = [cells[at] for at in worded if cells[at] not in MISSING]
        if not said or 2 * sum(cell in answers for cell in said) < len(said):
            return False
        return all(
            not is_word(cells[at]) or NO_ANSWER.fullmatch(phrase(cells[at])) for at in others
        )

    if worded:
        lines.answers, lines.is_worded_row = answers, is_row
