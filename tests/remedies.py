"""The remedies that a message spells out, as flags and as arguments."""

import argparse
import io
import re
import shlex
import warnings

from mtp2.cli import reading
from mtp2.errors import InputError
from mtp2.tables import read_table

REMEDY = re.compile(r"(--[a-z-]+(?:[ =](?:(?!--).)+?)?) \((\w+=(?:True|False|\d+|'.*?'|\[.*?\]))\)")
# These are offered on a condition that the reader cannot check: "If the rows are the variables".
GUESSES = ("--matrix", "--transpose", "--prices", "--decimal", "--no-header", "--no-index-column")


def complaints(content, options):
    """The error, or else the warnings."""
    return attempt(content, options)[1]


def attempt(content, options):
    source = io.StringIO(content) if isinstance(content, str) else content
    source = io.BytesIO(content) if isinstance(content, bytes) else source
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(source, **options)
        except InputError as error:
            return None, [str(error)]
    return table, [str(warning.message) for warning in caught]


PARSER = argparse.ArgumentParser()
reading.add_arguments(PARSER)


def parsed(flags):
    return reading.options(PARSER.parse_args(shlex.split(flags)))


def try_remedies(content, options, message):
    """Each is pasted as a flag. It must end the message, and give a table unless it is a guess."""
    for flag, argument in REMEDY.findall(message):
        ((name, value),) = eval(f"dict({argument})").items()
        if options.get(name) == value or name == "subject":
            continue  # it is in use already, or is an option of `learn`
        pasted = parsed(flag)[name]
        if name in ("as_is", "exclude", "na_values") and (own := options.get(name)):
            pasted = [*(own if isinstance(own, list | tuple) else [own]), *pasted]
        table, after = attempt(content, options | {name: pasted})
        assert message not in after, flag
        assert table is not None or flag.startswith(GUESSES), (message, flag, after)
