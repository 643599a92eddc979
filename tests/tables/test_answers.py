import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mtp2.errors import InputError
from mtp2.tables import answers_as_numbers

AGREE = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
SEVEN = [
    *AGREE[:2],
    "Somewhat disagree",
    "Neither agree nor disagree",
    "Somewhat agree",
    *AGREE[3:],
]
SCALES = [
    AGREE,
    SEVEN,
    [*AGREE[:2], *AGREE[3:]],
    ["Disagree strongly", "Disagree a little", "Undecided", "Agree a little", "AGREE STRONGLY."],
    ["Very dissatisfied", "Dissatisfied", "Satisfied", "Very satisfied"],
    ["Never", "Rarely", "Sometimes", "Often", "Always"],
    ["Never", "Sometimes", "About half the time", "Most of the time", "Always"],
    ["Never", "Almost never", "Sometimes", "Fairly often", "Very often"],
    ["Not at all", "Several days", "More than half the days", "Nearly every day"],
    ["Not at all useful", "Slightly useful", "Moderately useful", "Very useful"],
    ["None", "Mild", "Moderate", "Severe"],
    ["Poor", "Fair", "Good", "Very good", "Excellent"],
    ["Very poor", "Poor", "Average", "Good", "Very good"],
    ["No", "Yes"],
    ["1 - Nie", "2 - Selten", "3 - Immer"],
    ["Nie (1)", "Selten (2)", "Immer (3)"],
    ["1 Not at all", "2", "3", "4", "5 Very much"],
    ["1=low", "2=mid", "3=top"],
]


def survey(words, rows=60):
    points = np.random.default_rng(0).integers(len(words), size=(rows, 3))
    return pd.DataFrame(np.array(words)[points], columns=["a", "b", "c"]), points + 1


@pytest.mark.parametrize("words", SCALES, ids="/".join)
def test_a_scale_counts_from_one(words):
    frame, expected = survey(words)
    numbers, notes = answers_as_numbers(frame)
    assert_array_equal(numbers, expected)
    assert len(notes) == 1
    assert frame.iloc[0, 0] in words


def test_a_column_may_lack_points_that_its_neighbours_use():
    frame = pd.DataFrame({"a": AGREE, "b": ["Agree"] * 3 + ["Disagree", None]})
    assert_array_equal(answers_as_numbers(frame)[0]["b"], [4, 4, 4, 2, np.nan])


def test_two_scales_in_one_survey():
    (five, low), (seven, high) = survey(AGREE, 200), survey(SEVEN, 200)
    numbers, _ = answers_as_numbers(pd.concat([five, seven], axis=1))
    assert_array_equal(numbers, np.hstack([low, high]))


def test_declining_to_answer_is_missing():
    frame = pd.DataFrame(
        {
            "a": ["Yes", "No", "Don't know", "Yes"],
            "b": ["1 - Never", "2 - Often", "9 - Refused", "1 - Never"],
            "c": ["31", "40", "Prefer not to say", "2.5"],
        }
    )
    numbers, notes = answers_as_numbers(frame)
    assert_array_equal(numbers, [[2, 1, 31], [1, 2, 40], [np.nan] * 3, [2, 1, 2.5]])
    assert "as missing: 3 in all" in notes[-1]


@pytest.mark.parametrize(
    "words", [["Site 1", "Site 2"], ["18-24", "25-34"], ["red", "green"], ["5 kg", "7 kg"], ["Yes"]]
)
def test_other_text_is_left_alone(words):
    frame, _ = survey(words)
    assert answers_as_numbers(frame) == (frame, [])


def test_an_order_that_is_given():
    frame, expected = survey(["nie", "selten", "oft"])
    assert_array_equal(answers_as_numbers(frame, ["Nie", "selten", "oft"])[0], expected)
    ordered = frame.astype(pd.CategoricalDtype(["nie", "selten", "oft"], ordered=True))
    assert_array_equal(answers_as_numbers(ordered)[0], expected)
    with pytest.raises(InputError, match="Column 'a' has 'oft'"):
        answers_as_numbers(frame, ["nie", "selten"])
    with pytest.raises(InputError, match="each once"):
        answers_as_numbers(frame, ["nie", "nie"])
