"""The treatments of `learn`. Variables are rows in these modules, and a gap is NaN."""
