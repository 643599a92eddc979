"""Each remedy that a message spells out is pasted into the command's parser, and must work."""

import numpy as np
import pandas as pd
import pytest
from remedies import REMEDY, complaints, parsed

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
