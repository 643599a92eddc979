"""Each remedy that a message spells out is pasted into the command's parser, and must work."""

import argparse
import io
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

from mtp2.cli import reading
from mtp2.errors import InputError
from mtp2.tables import read_table

REMEDY = re.compile(r"(--[a-z-]+(?:[ =](?:(?!--).)+?)?) \((\w+=(?:True|False|'.*?'|\[.*?\]))\)")
RNG = np.random.default_rng(0)
TABLE = pd.DataFrame(RNG.normal(9, 2, (24, 3)).round(2), columns=["a", "b, net", "-c"])
NAMED = TABLE.rename(index="r{}".format).rename_axis("name")
DAYS = pd.bdate_range("2024-01-01", periods=24, name="Date")


def spoilt(frame, *cells):
    frame = frame.astype(object)
    for row, column, text in cells:
        frame.iloc[row, column] = text
    return frame


LONG = TABLE.set_axis(DAYS).reset_index().melt("Date")
MATRIX = TABLE.corr().round(3)
WORDS = (3, 1, "it's 4;2"), (5, 1, "~0.5"), (9, 1, "-x")
CASES = {
    "text": (spoilt(TABLE, *WORDS).to_csv(index=False), ""),
    "text, transposed": (spoilt(NAMED, *WORDS).to_csv(), "--transpose"),
    "text, long": (spoilt(LONG, (4, 2, "x")).to_csv(index=False), ""),
    "text, one left out": (spoilt(TABLE, (2, 0, "x"), *WORDS).to_csv(index=False), "--exclude a"),
    "text, matrix": (spoilt(MATRIX, (0, 1, "x"), (1, 0, "x")).to_csv(), "--matrix"),
    "other decimal mark": ("a;b\n1;2\n2,5;1\n3;4\n", "--decimal ."),
    "infinity": (spoilt(TABLE, (2, 1, -np.inf)).to_csv(index=False), ""),
    "infinity, transposed": (spoilt(NAMED, (2, 1, np.inf)).to_csv(), "--transpose"),
    "code": (spoilt(TABLE, *((row, row % 3, -200) for row in range(12))).to_csv(index=False), ""),
    "counter": (TABLE.assign(**{"run no.": range(24)}).to_csv(index=False), ""),
    "counter beside names": (NAMED.assign(k=range(24)).to_csv(), ""),
    "seed": (TABLE.assign(seed=RNG.integers(0, 2**31, 24)).to_csv(index=False), ""),
    "times in the header": (TABLE.set_axis(DAYS).T.to_csv(), ""),
    "no header": (TABLE.to_csv(index=False, header=False), ""),
    "matrix": (MATRIX.to_csv(), ""),
    "prices": ((100 + TABLE.cumsum()).set_axis(DAYS).to_csv(), ""),
    "a price of zero": (spoilt(TABLE.set_axis(DAYS) + 99, (4, 1, 0)).to_csv(), "--prices"),
    "date order": ("Date,a\n01/02/2024,1\n03/01/2024,1.1\n02/03/2024,1.2\n", "--prices"),
}


def complaints(text, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            read_table(io.StringIO(text), **options)
        except InputError as error:
            return [str(error)]
    return [str(warning.message) for warning in caught]


def parsed(flags):
    parser = argparse.ArgumentParser()
    reading.add_arguments(parser)
    return reading.options(parser.parse_args(shlex.split(flags)))


@pytest.mark.parametrize("kind", CASES)
def test_every_remedy_ends_the_complaints(kind):
    text, flags = CASES[kind]
    (message,) = complaints(text, parsed(flags))
    remedies = REMEDY.findall(message)
    assert remedies, message
    for flag, argument in remedies:
        assert complaints(text, parsed(f"{flags} {flag}")) == [], flag
        assert complaints(text, parsed(flags) | eval(f"dict({argument})")) == [], argument


def test_a_variable_with_text_can_be_left_out_of_a_transposed_or_long_table(read):
    assert read(CASES["text, transposed"][0], transpose=True, exclude=["r3", "r5", "r9"]).shape == (
        3,
        21,
    )
    assert read(CASES["text, transposed"][0], transpose=True, columns=["r1", "r2"]).shape == (3, 2)
    assert read(CASES["text, long"][0], exclude="a").shape == (24, 2)
