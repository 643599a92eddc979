"""Files as people have them, read into a named numeric table."""

from mtp2.tables.name_lists import read_groups, read_pairs
from mtp2.tables.reader import read_labelled, read_table
from mtp2.tables.values.answers import answers_as_numbers
from mtp2.tables.values.codes import Code, MissingCodeWarning, missing_codes
from mtp2.tables.values.prices import PriceWarning

__all__ = [
    "Code",
    "MissingCodeWarning",
    "PriceWarning",
    "answers_as_numbers",
    "missing_codes",
    "read_groups",
    "read_labelled",
    "read_pairs",
    "read_table",
]
