"""Asking running solves to stop, from another thread or from a signal handler.

A solve that sees the request returns its best iterate, certified, with the status "stopped". The
request stands, for every solve in this process, until it is cleared.
"""

# One assignment and no lock: a signal handler may interrupt the thread that would hold it.
_requested = False


def request() -> None:
    global _requested
    _requested = True


def requested() -> bool:
    return _requested


def clear() -> None:
    global _requested
    _requested = False
