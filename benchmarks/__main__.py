"""The figures of the README. Rows on real data are skipped unless MTP2_DATA has their files.

python -m benchmarks [edges solves real large] [--quick]
"""

from . import glassofast, outside, recovery, scale, speed, workflows
from .measure import heading, run_parts


def edges() -> None:
    outside.edges()
    recovery.troubles()


def solves() -> None:
    speed.auto()
    glassofast.race()


def large() -> None:
    heading(*scale.COLUMNS)
    scale.faces()
    scale.grid()
    scale.field()


if __name__ == "__main__":
    run_parts([edges, solves, workflows.real, large])
