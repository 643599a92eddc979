"""The figures of the README. Rows on real data are skipped unless MTP2_DATA has their files.

python -m benchmarks [solves large] [--quick]
"""

from . import scale, speed
from .measure import heading, run_parts


def solves() -> None:
    speed.auto()


def large() -> None:
    heading(*scale.COLUMNS)
    scale.faces()
    scale.grid()


if __name__ == "__main__":
    run_parts([solves, large])
