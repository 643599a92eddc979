"""Correlation matrices as papers print them."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from mtp2.errors import InputError

NAMES = ["Job stress", "Sleep", "Mood", "Pay"]
R = [[1, 0.28, -0.43, 0.5], [0.28, 1, 0.54, 0.08], [-0.43, 0.54, 1, 0.61], [0.5, 0.08, 0.61, 1]]
TABLES = {
    "lower": """,Job stress,Sleep,Mood,Pay
Job stress,—,,,
Sleep,.28*,—,,
Mood,−.43**,.54***,—,
Pay,.50†,.08 ns,.61ᵃ,—""",
    "upper": """Variable;Job stress;Sleep;Mood;Pay
Job stress;1;0,28*;-0,43**;0,50
Sleep;;1;0,54;0,08
Mood;;;1;0,61
Pay;;;;1""",
    "uneven lines": """,Job stress,Sleep,Mood,Pay
Job stress,1
Sleep,.28,1
Mood,-.43,.54,1
Pay,.5,.08,.61,1""",
    "no header": "Job stress,1\nSleep,.28,1\nMood,-.43,.54,1\nPay,.5,.08,.61,1",
    "no labels": "Job stress,Sleep,Mood,Pay\n1\n.28,1\n-.43,.54,1\n.5,.08,.61,1",
    "apa": """Table 2
"Means, deviations and correlations"
Variable,n,M,SD,1,2,3,4
1. Job stress,120,3.21,0.80,—,,,
2. Sleep,118,7.10,1.20,.28*,—,,
3. Mood,120,12.4,3.30,-.43**,.54**,—,
4. Pay,120,"41,200","9,100",.50**,.08,.61**,—
"Note. N = 120, * p < .05, ** p < .01.",,,,,,,""",
    "no last column, no diagonal": """\tMean\tS.D.\t(1)\t(2)\t(3)
(1) Job stress\t3.2\t.8\t\t\t
(2) Sleep\t7.1\t1.2\t.28\t\t
(3) Mood\t12\t3\t-.43\t.54\t
(4) Pay\t4\t1\t.50\t.08\t.61""",
    "no first column": """,2,3,4,M,SD
1 Job stress,.28,-.43,.50,3.2,.8
2 Sleep,,.54,.08,7,1
3 Mood,,,.61,12,3
4 Pay,,,,4,1""",
    "no first row": ",Job stress,Sleep,Mood\nSleep,.28,,\nMood,-.43,.54,\nPay,.5,.08,.61",
    "numbers in a column, reliabilities, means below": """,,1,2,3,4
1,Job stress,(.81),,,
2,Sleep,.28,(.90),,
3,Mood,-.43,.54,(.77),
4,Pay,.50,.08,.61,-
,M,3.2,7.1,12.4,4
,SD,0.8,1.2,3.3,1""",
    "intervals": """Variable,M,SD,1,2,3
1. Job stress,3.2,0.8,,,
2. Sleep,7.1,1.2,.28*,,
,,,"[.10, .44]",,
3. Mood,12,3,-.43**,.54**,
,,,"[-.57, -.27]","[.40, .66]",
4. Pay,4,1,.50 (.001),.08 (p = .4),.61**""",
    "from a pdf": """Variable M SD 1 2 3 4
1. Job stress 3.21 0.80 —
2. Sleep 7.10 1.20 .28* —
3. Mood 12.4 3.30 –.43** .54** —
4. Pay 4.1 1.0 .50** .08 .61** —
Note. * p < .05""",
    "upper from a pdf": """1 2 3 4
1. Job stress - .28* -.43** .50
2. Sleep - .54 .08
3. Mood - .61
4. Pay -""",
    "square with stars": """,1,2,3,4
1. Job stress,1,.28*,-.43**,.5
2. Sleep,.28*,1,.54,.08
3. Mood,-.43**,.54,1,.61
4. Pay,.5,.08,.61,1""",
    "dashes for the other half": """,Job stress,Sleep,Mood,Pay
Job stress,1.00,-,-,-
Sleep,0.28,1.00,-,-
Mood,-0.43,0.54,1.00,-
Pay,0.50,0.08,0.61,1.00""",
    "spss": """Correlations,,,,,
,,Job stress,Sleep,Mood,Pay
Job stress,Pearson Correlation,1,.280*,-.430**,.500
,Sig. (2-tailed),,.020,.000,.000
,N,120,120,120,120
Sleep,Pearson Correlation,.280*,1,.540,.080
,Sig. (2-tailed),.020,,<.001,.400
,N,120,120,120,120
Mood,Pearson Correlation,-.430**,.540,1,.610
,Sig. (2-tailed),.000,<.001,,.000
,N,120,120,120,120
Pay,Pearson Correlation,.500,.080,.610,1
,Sig. (2-tailed),.000,.400,.000,
,N,120,120,120,120
*. Correlation is significant at the 0.05 level (2-tailed).,,,,,""",
}


@pytest.mark.parametrize("kind", TABLES)
def test_one_matrix_in_every_print(read, kind):
    frame = read(TABLES[kind], matrix=True)
    assert list(frame.columns) == list(frame.index) == NAMES
    assert_array_equal(frame, R)


def test_in_a_workbook(read):
    book = io.BytesIO()
    cells = pd.read_csv(io.StringIO(TABLES["lower"]), header=None, dtype=str)
    cells.to_excel(book, header=False, index=False, startcol=1, startrow=2)
    assert_array_equal(read(book.getvalue(), matrix=True), R)


def test_a_bare_triangle_of_covariances(read):
    assert_array_equal(
        read("4\n1.5 9\n-2 3 16\n", matrix=True), [[4, 1.5, -2], [1.5, 9, 3], [-2, 3, 16]]
    )


def test_variables_named_like_statistics(read):
    frame = read(",M,N,X\nM,1,,\nN,.2*,1,\nX,.3,.4,1\n", matrix=True)
    assert list(frame.columns) == ["M", "N", "X"]


def test_reliabilities_without_brackets(read):
    text = ",a,b\na,.8,\nb,.3**,.9\n"
    assert_array_equal(read(text, matrix=True, warns="reliabilities"), [[1, 0.3], [0.3, 1]])
    assert read(text, matrix=True, as_is="diagonal").iloc[0, 0] == 0.8


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLES["lower"].replace(".08 ns", ""), r"no value for \('Sleep', 'Pay'\)"),
        (TABLES["lower"].replace(".54", "5.4"), "values beyond 1"),
        (TABLES["square with stars"].replace(",.08,.61", ",.18,.61"), "not symmetric"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, matrix=True)


def test_a_triangle_without_the_flag_points_to_it(read):
    with pytest.raises(InputError, match="--matrix"):
        read(TABLES["lower"])
    read(",a,b,c\na,1,,\nb,.2,1,\nc,.3,.4,1\n", warns="one triangle")


@pytest.mark.parametrize(
    "names", [["1 Yr", "2 Yr", "3 Yr"], ["3 M", "5 Y", "10 Y"], ["x", "NA", "7"]]
)
def test_names_that_look_numbered(read, names):
    rows = zip(names, ["1,,", ".2,1,", ".3,.4,1"], strict=True)
    frame = read(",".join(["", *names]) + "".join(f"\n{a},{b}" for a, b in rows), matrix=True)
    assert list(frame.columns) == names


def test_grouped_digits_in_a_triangle_of_covariances(read):
    frame = read('x,a,b\na,"4,000.5",\nb,"1,234",2.5\n', matrix=True)
    assert frame.loc["a", "b"] == 1234


def test_samples_with_gaps_are_no_triangle(read):
    with pytest.raises(InputError, match="not square"):
        read("id,a,b\n" + "".join(f"s{at},,.5\n" for at in range(9)), matrix=True)


@pytest.mark.parametrize("corner", ["", "Item"])
def test_variables_that_are_only_numbered(read, corner):
    frame = read(corner + ",1,2,3\n1,-,,\n2,.2*,-,\n3,.3,.4,-\n", matrix=True)
    assert list(frame.columns) == ["1", "2", "3"]
    assert_array_equal(frame, [[1, 0.2, 0.3], [0.2, 1, 0.4], [0.3, 0.4, 1]])
