"""The command `mtp2`. Its modules are imported only once Ctrl-C has an answer."""

import gc
import signal
import sys
from collections.abc import Sequence

from ..errors import InputError

BAD_INPUT, INTERRUPTED = 2, 128 + signal.SIGINT
_FOR_LESS_MEMORY = {
    "learn": "Allow fewer pairs, or fit fewer variables.",
    "read": "Read a part of the file.",
    "apply": "Apply the graph to fewer rows at a time.",
}


def main(argv: Sequence[str] | None = None) -> int:
    from .arguments import build_parser
    from .interrupts import Interrupts
    from .startup import seldom_collecting

    arguments, interrupts = build_parser().parse_args(argv), Interrupts()
    try:
        with interrupts.handled(), seldom_collecting():
            if arguments.command == "apply":
                from .applying import apply

                interrupts.unwind_at_first()
                return apply(arguments)
            if arguments.command == "read":
                from .showing import show

                interrupts.unwind_at_first()
                return show(arguments)
            from .running import run

            return run(arguments, interrupts)
    except InputError as error:
        print(f"mtp2: error: {error}", file=sys.stderr)
    except MemoryError:
        remedy = _FOR_LESS_MEMORY.get(arguments.command, "Raise alpha, or fit fewer variables.")
        print(f"mtp2: error: Out of memory. {remedy}", file=sys.stderr)
    except KeyboardInterrupt:  # in `apply`, or from a worker process that the same Ctrl-C reached
        print("mtp2: interrupted", file=sys.stderr)
        return interrupts.status or INTERRUPTED
    return BAD_INPUT


def program() -> int:
    """`main` as a whole process, whose objects need no last collection."""
    # Where no handler is set, before the work and after it, Ctrl-C ends it without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    status = main()
    gc.freeze()
    return status
