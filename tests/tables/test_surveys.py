"""What survey tools write."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mtp2.errors import InputError
from mtp2.tables import MissingCodeWarning, read_labelled, read_table

POINTS = np.random.default_rng(0).integers(1, 6, (30, 3))
NAMES = ["Q1", "Q2", "Q3"]
AGREE = ["Strongly disagree", "Disagree", "Neither agree nor disagree", "Agree", "Strongly agree"]
GERMAN = ["nie", "selten", "manchmal", "oft", "immer"]
SPELLINGS = {
    "numbers": list("12345"),
    "words": AGREE,
    "numbered": [f"{at} - {word}" for at, word in enumerate(AGREE, 1)],
    "ends": ["1 (Never)", "2", "3", "4", "5 (Always)"],
}


def export(header, about, words, sep=","):
    text = io.StringIO()
    rows = [[*about(at), *(words[point - 1] for point in row)] for at, row in enumerate(POINTS)]
    csv.writer(text, delimiter=sep).writerows(header + rows)
    return text.getvalue()


def when(at):
    return f"2024-03-01 10:{at:02}:00"


def qualtrics(words, rows=3):
    own = "StartDate,EndDate,Status,Progress,Duration (in seconds),Finished,ResponseId"
    own = [*own.split(","), "LocationLatitude", "Q_RecaptchaScore", "Q9_Page Submit"]
    header = [
        own + NAMES,
        ["Start Date", "End Date", "Response Type", *own[3:], "I like,\nit", "3", "Agree"],
        [json.dumps({"ImportId": name}) for name in own + NAMES],
    ]
    return export(
        header[:rows],
        lambda at: [when(at), when(at), 0, 100, 90 + at, at > 2, f"R_{at}", at / 7, 0.9, at / 3],
        words,
    )


def survey_monkey(words):
    own = ["Respondent ID", "Collector ID", "Start Date", "End Date", "IP Address", "Custom Data 1"]
    header = [[*own, "Q1", "How much?", ""], [""] * 6 + ["Response", "Q2", "Q3"]]
    return export(header, lambda at: [114_000 + at, 42, when(at), when(at), "1.2.3.4", ""], words)


def lime_survey(words):
    own = ["id", "submitdate", "lastpage", "startlanguage", "seed", "interviewtime", "groupTime7"]
    return export([own + NAMES], lambda at: [at, when(at), 2, "en", 7**at % 991, 8.5, at], words)


def lime_survey_with_texts(words):
    own = ["id. Response ID", "lastpage. Last page", "startlanguage. Start language", "seed. Seed"]
    return export([own + NAMES], lambda at: [2 * at, at % 4, "en", 7**at % 991], words)


def sosci(words):
    own = [
        "CASE",
        "SERIAL",
        "QUESTNNR",
        "MODE",
        "STARTED",
        "TIME001",
        "FINISHED",
        "MAXPAGE",
        "MISSING",
    ]
    return export(
        [own + NAMES], lambda at: [at, "", "q", "x", when(at), 7**at % 91, 1, 3, at % 4], words
    )


def kobo(words):
    own = [
        "start",
        "_gps_latitude",
        "_gps_precision",
        "_id",
        "_uuid",
        "_submission_time",
        "_notes",
        "_index",
    ]
    return export(
        [own + NAMES], lambda at: [when(at), at / 3, 4.5, at, f"u{at}", when(at), "", at], words
    )


def redcap(words):
    own = ["record_id", "redcap_survey_identifier", "mood_timestamp", "consent_complete"]
    return export([own + NAMES], lambda at: [at + 1, "", when(at), 2 - at % 3], words)


def google_forms(words):
    return export(
        [["Timestamp", "Any comments?", *NAMES]],
        lambda at: [f"2024/03/01 9:{at:02}:07 AM GMT+1", f"Fine, {at} times" * (at % 4 == 1)],
        words,
    )


def microsoft_forms(words):
    own = ["ID", "Start time", "Completion time", "Email", "Name", "Total points"]
    return export(
        [own + NAMES], lambda at: [at + 1, when(at), when(at), "anonymous", "", at], words
    )


TOOLS = {
    "bare": lambda words: export([NAMES], lambda at: [], words),
    "semicolons": lambda words: export([NAMES], lambda at: [], words, ";"),
    "titled": lambda words: "Results 2024\n\n" + export([NAMES], lambda at: [], words) + "\nEnd\n",
    "named": lambda words: export([["who", *NAMES]], lambda at: [f"p{at}"], words),
    "qualtrics": qualtrics,
    "qualtrics, two rows": lambda words: qualtrics(words, 2),
    "qualtrics, one row": lambda words: qualtrics(words, 1),
    **{tool.__name__: tool for tool in (survey_monkey, lime_survey, redcap)},
    **{
        tool.__name__: tool
        for tool in (google_forms, microsoft_forms, lime_survey_with_texts, sosci, kobo)
    },
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("tool", TOOLS)
def test_only_the_answers_are_variables(read, tool, spelling):
    frame = read(TOOLS[tool](SPELLINGS[spelling]))
    assert list(frame.columns) == NAMES
    assert_array_equal(frame, POINTS)


@pytest.mark.parametrize("tool", ["bare", "qualtrics, two rows", "survey_monkey"])
def test_workbooks(read, tool):
    book = io.BytesIO()
    pd.DataFrame(csv.reader(io.StringIO(TOOLS[tool](AGREE)))).to_excel(
        book, header=False, index=False
    )
    assert_array_equal(read(book.getvalue())[NAMES], POINTS)


def test_numbers_as_the_names_of_worded_answers(read):
    frame = read(export([["1", "2", "3"]], lambda at: [], AGREE), warns="as the header")
    assert_array_equal(frame, POINTS)


def test_a_tools_columns_can_be_kept(read):
    text = qualtrics(AGREE)
    assert list(read(text, columns=["Q2", "Progress"]).columns) == ["Q2", "Progress"]
    assert "Duration (in seconds)" in read(text, as_is="tool-columns")
    assert any("what a survey tool writes" in note for note in read(text).attrs["notes"])


@pytest.mark.parametrize(
    "names",
    [
        "Progress,Status,Duration",
        "LocationLatitude,LocationLongitude,x",
        "start,end,length",
        "seed,id2,complete",
        "Gene,Size,Type",
    ],
)
def test_such_names_alone_are_variables(read, names):
    assert read(f"{names}\n1.5,2,3\n4.5,1,6\n").shape == (2, 3)


@pytest.mark.parametrize("tool", ["bare", "qualtrics", "google_forms"])
def test_other_words_are_listed_and_take_their_order_from_an_option(read, tool):
    text = TOOLS[tool](GERMAN)
    with pytest.raises(InputError, match=r"'immer', 'manchmal', 'nie', 'oft', 'selten'.*--levels"):
        read(text)
    assert_array_equal(read(text, levels=GERMAN), POINTS)


def test_unknown_words_beside_numbers_get_a_warning(read):
    text = export([["age", *NAMES]], lambda at: [30 + at % 7], GERMAN)
    assert list(read(text, warns="--levels").columns) == ["age"]
    assert list(read(text, as_is="words").columns) == ["age"]


def test_a_misspelled_answer_is_not_dropped_in_silence(read):
    text = TOOLS["bare"](AGREE).replace("Strongly agree", "Strngly agree", 1)
    assert read(text, warns="Strngly agree").shape == (30, 2)


def test_rows_without_any_number_are_kept(read):
    text = export([["age", *NAMES]], lambda at: ["" if at in (0, 29) else 30 + at % 7], AGREE)
    assert_array_equal(read(text)[NAMES], POINTS)


def test_average_is_an_answer_on_the_last_row(read):
    text = "a,b\n" + "1,Poor\n3,Average\n2,Good\n5,Excellent\n" * 2 + "4,Average\n"
    assert len(read(text)) == 9


def test_a_lone_yes_or_no_beside_measurements_labels_groups(read):
    text = "x,y,n,smoker\n1.5,20,2,yes\n2.5,31,1,no\n0.5,25,4,yes\n"
    assert list(read(text).columns) == ["x", "y", "n"]
    assert read(text, levels=["no", "yes"])["smoker"].tolist() == [2, 1, 2]


@pytest.mark.parametrize("code", [9, -99, 999])
def test_a_code_is_named_and_left_in(read, code):
    points = POINTS.copy()
    points[[3, 9, 20], 1] = code
    text = pd.DataFrame(points, columns=NAMES).to_csv(index=False)
    with pytest.warns(MissingCodeWarning, match=f"3 cells of 'Q2'.*--na-values={code}"):
        assert_array_equal(read_table(io.StringIO(text)), points)
    assert read(text, na_values=code).isna().sum().tolist() == [0, 3, 0]


@pytest.mark.parametrize("labels", [["men", "women", ""], ["No", "Yes", ""], ["01", "2", ""]])
def test_a_column_of_groups(labels):
    text = export([["group", *NAMES]], lambda at: [labels[at % 3]], AGREE)
    frame, groups = read_labelled(io.StringIO(text), "Group")
    assert_array_equal(frame, POINTS)
    assert groups.tolist() == [*labels[:2], None] * 10
    with pytest.raises(InputError, match=r"--by.*Did you mean 'group'"):
        read_labelled(io.StringIO(text), "groups")
