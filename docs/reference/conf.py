"""Sphinx's settings for `./run reference`."""

import re

from mtp2 import __version__

project, release = "mtp2", __version__
extensions = ["sphinx.ext.autodoc", "sphinx.ext.napoleon"]
default_role, smartquotes = "literal", False
html_show_copyright = html_copy_source = False

autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_typehints = "none"  # most are Any: the docstrings say what is accepted
napoleon_google_docstring = napoleon_use_param = False
# These two keep lists of attributes whole, with their trailing underscores.
napoleon_custom_sections = [("Attributes", "params_style")]
strip_signature_backslash = True


def _is_skipped(app, what, name, member, skip, options):
    """Of a class, show the methods that mtp2 wrote. Its fields are in its own docstring."""
    if what == "module":
        return None
    return skip or not (callable(member) and getattr(member, "__module__", "").startswith("mtp2"))


def _as_restructured_text(app, what, name, member, options, lines):
    """Docstrings are written for `help`: bars are absolute values, and lists of names may wrap."""
    text = re.sub(r"\|(\w+)\|", r"\\|\1\\|", "\n".join(lines))
    lines[:] = re.sub(r"(?m)^((?:\w+, )+\w+,)\n", r"\1 ", text).split("\n")


def setup(app):
    app.connect("autodoc-skip-member", _is_skipped)
    app.connect("autodoc-process-docstring", _as_restructured_text, priority=400)  # before napoleon
