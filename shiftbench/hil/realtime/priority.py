"""What a process can do to wake on time."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator

# The lowest of the real-time priorities: above every ordinary program, below the drivers.
_PRIORITY = 1


@contextlib.contextmanager
def prompt_waking() -> Iterator[None]:
    """Keep the garbage collector's pauses short, and take real-time priority if that is allowed.

    Start helper threads inside it. One of a lower priority could be set aside while it holds the
    interpreter's lock, and the loop with it.
    """
    with contextlib.ExitStack() as undo:
        # A full collection walks every object of numpy and scipy, which takes several steps.
        gc.freeze()
        undo.callback(gc.unfreeze)
        # Whoever started us with `nice` or `chrt` has chosen already.
        if (
            sys.platform == "linux"
            and os.sched_getscheduler(0) == os.SCHED_OTHER
            and not os.nice(0)
        ):
            with contextlib.suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_RR, os.sched_param(_PRIORITY))
                undo.callback(os.sched_setscheduler, 0, os.SCHED_OTHER, os.sched_param(0))
        yield
