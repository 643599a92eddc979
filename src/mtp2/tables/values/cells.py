"""What one cell's text is: missing, a number, a date or a word."""

import re
import unicodedata

_MISSING_WORDS = ("na", "n/a", "n.a.", "nan", "-nan", "null", "none", "<na>", "#n/a", "#na")
MISSING = frozenset(
    {"", ".", "..", "...", "…", ":", "-", "--", "–", "—", "?", "NaN", "-NaN", "#N/A N/A", "\\N"}
    # What Bloomberg and SPSS write for a value that they do not have.
    | {"#N/A Invalid Security", "#N/A Field Not Applicable", "#N/A Invalid Field", "#NULL!"}
    | {case(word) for word in _MISSING_WORDS for case in (str.lower, str.upper, str.title)}
)

_CURRENCY = "[$€£¥₹₩₽]"
_GROUPING = {".": ", '’", ",": ". '’"}


def _number_pattern(decimal: str) -> re.Pattern[str]:
    point, group = re.escape(decimal), f"[{_GROUPING[decimal]}]"
    whole = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|\d+"
    return re.compile(
        rf"(?P<open>\()?(?P<sign>[-+]?)(?:{_CURRENCY} ?(?P<late_sign>-?))?"
        rf"(?P<digits>(?:{whole})(?:{point}\d*)?|{point}\d+)(?P<exponent>[eE][-+]?\d+)?"
        rf"(?: ?(?:(?P<percent>%)|{_CURRENCY}))?(?(open)\))"
    )


_NUMBER = {decimal: _number_pattern(decimal) for decimal in _GROUPING}
_PLAIN_DIGITS = {
    decimal: str.maketrans({**dict.fromkeys(marks), decimal: "."})
    for decimal, marks in _GROUPING.items()
}
_INFINITY = re.compile(r"[-+]?(inf|infinity|∞)", re.IGNORECASE)

# A statistical office's footnote: "18.2 b", ": c", "7 (p)". But k, m and bn scale a number.
_FLAGGED = re.compile(r"(.*?[\d:.])(?: (?!(?:k|m|mn|bn)$)([a-z]{1,3})| ?[(\[]([A-Za-z]{1,2})[)\]])")

# A value beyond the range of an assay: "<0.25", ">100", or with no number "<LOD" and "BDL".
_CENSORED = re.compile(r"([<>≤≥])=? ?(.+)")
_UNDETECTED = re.compile(r"(?:< ?|b|below )(?:l?l?o[dq]|m?dl|lq|[lr]l|ql|ld)", re.IGNORECASE)

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
TIME = r"\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?"
_MOMENT = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    r"|\d{4}[-/m]\d\d|\d\d?/\d{4}|\d{4}[- ]?q[1-4]|\d{4}年\d\d?月\d\d?日|\d{8}:\d{4}"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /,]*\d{{2,4}}|{_MONTH}[- ](?:\d\d?,? )?\d{{2,4}}"
    rf"|\d{{4}}[- ]{_MONTH}(?:[- ]\d\d?)?)"
    rf"(?:[t ,]+{TIME}(?: ?(?:z|utc|[-+]\d\d:?(?:\d\d)?))??)?"
)
# "Jan 29 - Feb 25" has no year.
_UNTIL = r"(?: ?[-–—/] ?| to )(?=.*(?:\d{4}|\d[-/.:]\d))"
_ZONE = r"(?: ?\([a-z/]{2,9}\))?"
# A moment, or an interval whose `start` is one.
DATE = re.compile(
    rf"(?P<start>{_MOMENT}){_ZONE}(?:{_UNTIL}(?P<end>{_MOMENT}|{TIME}){_ZONE})?", re.IGNORECASE
)
TIME_OF_DAY = re.compile(rf"{TIME}(?:{_UNTIL}{TIME})?", re.IGNORECASE)


def _normalise(cell: str) -> str:
    if cell.isascii():
        return cell
    cell = unicodedata.normalize("NFKC", cell) if not re.search("[²³¹⁰-⁹]", cell) else cell
    return re.sub("[\u200b\u200e\u200f\ufeff]", "", re.sub("[−–]", "-", cell)).strip()


def parse_number(cell: str, decimal: str) -> float | None:
    """The value of a number as a spreadsheet may show it: $1,234.50, (3.2), 5%."""
    cell = _normalise(cell)
    match = _NUMBER[decimal].fullmatch(cell)
    if match is None:
        return float(cell.replace("∞", "inf")) if _INFINITY.fullmatch(cell) else None
    value = float(match["digits"].translate(_PLAIN_DIGITS[decimal]) + (match["exponent"] or ""))
    if match["open"] or match["sign"] == "-" or match["late_sign"]:
        value = -value
    return value / 100 if match["percent"] else value


def is_number(cell: str) -> bool:
    """Whether the cell is a finite number under either decimal mark."""
    cell = _normalise(cell)
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def split_flag(cell: str) -> tuple[str, str]:
    """A number or a gap, and its footnote or its < or >. Any other cell comes back whole."""
    if _UNDETECTED.fullmatch(cell):
        return "", "<"
    if (match := _CENSORED.fullmatch(cell)) and is_number(match[2]):
        return match[2], "<" if match[1] in "<≤" else ">"
    match = _FLAGGED.fullmatch(cell)
    if match and (match[1] in MISSING or is_number(match[1])):
        return match[1], match[2] or match[3]
    return cell, ""


def is_date(cell: str) -> bool:
    return DATE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return not (cell in MISSING or is_number(cell) or is_date(cell))


def folded(name: str) -> str:
    """A name without letter case, spaces and punctuation, to compare with known words."""
    return re.sub(r"[\W_]+", "", name.casefold())
