"""Files as people have them, read into a named numeric table."""

# For the rest of mtp2. Only the names in `__all__` are public.
from mtp2.tables.model import Conventions as Conventions
from mtp2.tables.name_lists import read_groups, read_pairs
from mtp2.tables.reader import read_labelled, read_table
from mtp2.tables.values.answers import answers_as_numbers as answers_as_numbers
from mtp2.tables.values.codes import Code as Code
from mtp2.tables.values.codes import MissingCodeWarning as MissingCodeWarning
from mtp2.tables.values.codes import missing_codes as missing_codes
from mtp2.tables.values.prices import PriceWarning as PriceWarning

__all__ = ["read_groups", "read_labelled", "read_pairs", "read_table"]
