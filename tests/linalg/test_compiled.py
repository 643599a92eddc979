import _thread
import math
import threading

import pytest

from mtp2.linalg.compiled import interruptible


def test_a_long_call_gives_its_value_or_its_error():
    assert interruptible(math.inf, divmod, 7, 2) == (3, 1)
    with pytest.raises(ZeroDivisionError):
        interruptible(math.inf, divmod, 7, 0)


def test_ctrl_c_is_heard_where_it_ends_no_wait():
    """`interrupt_main` only sets Python's flag, as Ctrl-C does on Windows."""
    released, finished = threading.Event(), threading.Event()

    def long_kernel():
        released.wait(0.05)  # until the caller is waiting
        _thread.interrupt_main()
        released.wait(10)
        finished.set()

    with pytest.raises(KeyboardInterrupt):
        interruptible(math.inf, long_kernel)
    assert not finished.is_set()
    released.set()
