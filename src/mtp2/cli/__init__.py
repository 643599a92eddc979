"""The command `mtp2`. Nothing heavy is imported until there is work to do."""

import gc
import sys
from collections.abc import Sequence

from ..errors import InputError
from .arguments import build_parser
from .interrupts import INTERRUPTED, Interrupts
from .startup import seldom_collecting

BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    arguments, interrupts = build_parser().parse_args(argv), Interrupts()
    try:
        if arguments.command == "apply":  # it has no unfinished result to keep
            from .applying import apply

            return apply(arguments)
        with interrupts.handled(), seldom_collecting():
            from .running import run

            return run(arguments, interrupts)
    except InputError as error:
        print(f"mtp2: error: {error}", file=sys.stderr)
    except MemoryError:
        remedy = "Allow fewer pairs" if arguments.command == "learn" else "Raise alpha"
        print(f"mtp2: error: Out of memory. {remedy}, or fit fewer variables.", file=sys.stderr)
    except KeyboardInterrupt:  # from a worker process that the same Ctrl-C reached
        print("mtp2: interrupted", file=sys.stderr)
        return INTERRUPTED
    return BAD_INPUT


def program() -> int:
    """`main` as a whole process, whose objects need no last collection."""
    status = main()
    gc.freeze()
    return status
