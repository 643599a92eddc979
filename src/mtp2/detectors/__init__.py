"""Tests for the troubles of real rows, on arrays. `learn` treats what they find, and `fit` warns.

Variables are rows in these modules, and a gap is NaN.
"""
