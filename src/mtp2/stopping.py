"""Asking running solves to stop, from another thread or from a signal handler.

A solve that sees the request returns its best iterate, certified, with the status "stopped". The
request stands, for every solve in this process, until it is cleared.
"""

__all__ = ["clear", "request", "requested"]

# One assignment and no lock: a signal handler may interrupt the thread that would hold it.
_requested = False


def request() -> None:
    """Stop every solve at its next iteration, and later ones at their first."""
    global _requested
    _requested = True


def requested() -> bool:
    """Whether a request stands."""
    return _requested


def clear() -> None:
    """Withdraw the request, so that solves run to their end again."""
    global _requested
    _requested = False
