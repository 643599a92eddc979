"""Which separator and which decimal mark a text uses."""

import re
from collections import Counter
from collections.abc import Iterable

from mtp2.errors import InputError
from mtp2.tables.model import Conventions, Log, option
from mtp2.tables.values.cells import is_number

SEPARATORS = {"\t": "tab", ";": "semicolon", ",": "comma", "|": "bar", " ": "space"}
DECLARATION = re.compile(rb'"?sep=([\t -~])"?[,;\t]*\n', re.IGNORECASE)
QUOTED = re.compile(r'"[^"]*"')
SAMPLE_LINES = 200
SAMPLE_BYTES = 2**16

NUMBER_AND_WORD = re.compile(r"\d\W* [^\W\d]|[^\W\d] \W*\d")
ONE_MARK = re.compile(r"\D*?(\d*)([.,])(\d+)([eE][-+]?\d+)?\D*")


def settle_separator(data: bytes, sep: str | None, numeric: bool = True) -> tuple[bytes, str, str]:
    """The text ready to split, the character to split it at, and that separator's name."""
    if declared := DECLARATION.match(data):
        sep = sep or declared[1].decode()
        data = data[declared.end() - 1 :]
    sep = sep or _detect_separator(data, numeric)
    name = SEPARATORS.get(sep, repr(sep))
    if sep == " " and (
        data.startswith(b" ") or any(run in data for run in (b"  ", b"\t", b" \n", b"\n "))
    ):
        data = re.sub(rb"(?m)^[ \t]+|[ \t]+$", b"", data)
        data = re.sub(rb'("[^"\n]*")?[ \t]+|("[^"\n]*")', _single_space, data)
    return data, sep, name


def _single_space(match: re.Match[bytes]) -> bytes:
    return match[2] or (match[1] or b"") + b" "


def _sample(data: bytes) -> list[str]:
    """Lines from the top, and from the middle in case the top is a long preamble."""
    lines: list[str] = []
    start = 0
    for origin in (0, data.find(b"\n", len(data) // 2) + 1):
        start = origin = max(start, origin)
        for taken in range(SAMPLE_LINES):
            if start >= len(data) or (taken >= 3 and start - origin > SAMPLE_BYTES):
                break
            end = data.index(b"\n", start)
            line = data[start:end].decode()
            if line.strip():
                lines.append(QUOTED.sub(_mask_quoted, line) if '"' in line else line)
            start = end + 1
    return lines


def _mask_quoted(match: re.Match[str]) -> str:
    return "0" if match[0][1:2].isdigit() or match[0][1:2] == "-" else "x"


def _detect_separator(data: bytes, numeric: bool) -> str:
    """The separator that splits most lines alike and leaves most text as numbers."""
    lines = _sample(data)
    scores = {sep: _score(lines, sep, numeric) for sep in SEPARATORS}
    # Spaces also occur inside cells and beside separators, so they must win clearly.
    scores[" "] *= 0.45
    # Answers like "4 - Agree" split into numbers at spaces, but not into equally many.
    if scores[" "] >= max(scores.values()) > 0 and NUMBER_AND_WORD.search(lines[len(lines) // 2]):
        least = max(0.9, _evenness(lines, " "))
        if any(scores[sep] and _evenness(lines, sep) > least for sep in "\t;,|"):
            scores[" "] = 0
    best = max(scores, key=lambda sep: scores[sep])
    return best if scores[best] else ","


def _evenness(lines: list[str], sep: str) -> float:
    counts = (len(line.split()) - 1 if sep == " " else line.count(sep) for line in lines)
    return max(Counter(filter(None, counts)).values(), default=0) / len(lines)


def _score(lines: list[str], sep: str, numeric: bool) -> float:
    if sep == " ":
        counts = [len(line[:2000].split()) - 1 if " " in line else 0 for line in lines]
    else:
        counts = [line.count(sep) for line in lines]
    common = Counter(filter(None, counts)).most_common(1)
    if not common:
        return 0.0
    alike = [line for line, count in zip(lines, counts, strict=True) if count == common[0][0]]
    share = sum(abs(count - common[0][0]) <= 1 for count in counts if count) / len(lines)
    if not numeric:
        return len(alike) / len(lines)
    if share < 0.5 < sum(map(bool, counts)) / len(lines) and sep != " ":
        # Lines that stop early are uneven, and the commonest may stop before any number.
        alike = [line for line, count in zip(lines, counts, strict=True) if count >= common[0][0]]
    tried = [line if len(line) <= 400 else line[:200] + sep + line[-200:] for line in alike[-6:]]
    cells = [cell.strip() for line in tried for cell in line.split(sep)]
    in_numbers = sum(len(cell) + 1 for cell in cells if is_number(cell))
    if not in_numbers and share < 0.5:
        return 0.0
    return share * (0.001 + in_numbers / sum(len(line) + 1 for line in tried))


def detect_decimal(
    cells: Iterable[str], sep: str, log: Log, like: Conventions | None = None
) -> str:
    """The decimal mark. Only a number like 1,234 or 1.234 can be read both ways."""
    votes = {".": 0, ",": 0}
    doubtful: dict[str, str] = {}
    for cell in cells:
        if ("." not in cell and "," not in cell) or not is_number(cell):
            continue
        match = ONE_MARK.fullmatch(cell)
        if match is None:
            last = max(".,", key=cell.rfind)
            votes[last if cell.count(last) == 1 else ".,".replace(last, "")] += 1
        elif re.fullmatch(r"[1-9]\d{0,2}", match[1]) and len(match[3]) == 3 and not match[4]:
            doubtful[match[2]] = cell
        else:
            votes[match[2]] += 1
    if any(votes.values()):
        return max(votes, key=lambda mark: votes[mark])
    if like and "decimal" in like:
        return like["decimal"]
    if "," not in doubtful and (sep != ";" or not doubtful):
        return "."
    example = doubtful.get(",") or doubtful["."]
    remedy = f"Name the decimal mark, '.' or ',', with {option('decimal')}."
    if sep not in ",;":
        raise InputError(f"In {example!r} the comma may mark decimals or thousands. {remedy}")
    decimal = "," if sep == ";" and "," in doubtful else "."
    log.warn(
        f"Numbers like {example!r} can be read in two ways; "
        f"{decimal!r} was taken as the decimal mark. {remedy}"
    )
    return decimal
