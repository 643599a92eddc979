"""What `learn` does to samples, each step chosen by a measurement and recorded with it.

Variables are rows in these modules, and a gap is NaN.
"""
