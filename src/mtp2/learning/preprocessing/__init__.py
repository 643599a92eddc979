"""One detector for each trouble in samples. `learn` treats what it finds, and `checks` warns of it.

Variables are rows in these modules, and a gap is NaN.
"""
