import re
from pathlib import Path

import pytest

import mtp2


@pytest.mark.parametrize(
    ("file", "pattern"), [("CITATION.cff", r"^version: (.*)"), ("CHANGELOG.md", r"^## (.*)")]
)
def test_the_release_has_one_version(file, pattern):
    text = (Path(__file__).parents[2] / file).read_text("utf-8")
    assert re.findall(pattern, text, re.MULTILINE)[0] == mtp2.__version__
