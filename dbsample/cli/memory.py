"""Running out of memory cleanly under `ulimit -v` or `ulimit -d`.

With no byte left, Python can loop forever while it unwinds an exception, deaf to signals. So the
command gives up a little before the limit, while there is still room to clean up.
"""

import os
import re
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_RESERVE_BYTES = 6_000_000
_CHECK_SECONDS = 0.004  # of processor time
_CLEAN_UP_SECONDS = 2
_M_ARENA_MAX = -8
# How libraries, the loader and the threading module say it.
_EXHAUSTED = re.compile(
    "out of memory|allocate memory|bad_alloc|bad allocation|malloc.* failed|failed to map segment"
    "|cannot map zero|can't start new thread|MemoryError|without (setting an )?exception",
    re.IGNORECASE,
)


@contextmanager
def within_the_limit() -> Iterator[None]:
    """Whatever shortage of memory occurs in the block leaves it as `MemoryError`."""
    if not (limits := _limits()):
        yield
        return
    _share_one_arena()
    # Arrow's own allocator reserves much of the limit ahead of use.
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
    usage, page = os.open("/proc/self/statm", os.O_RDONLY), os.sysconf("SC_PAGE_SIZE")
    quiet_until = 0.0

    def check(number: int, frame: FrameType | None) -> None:
        nonlocal quiet_until
        pages = os.pread(usage, 200, 0).split()
        is_near = any(int(pages[field]) * page > most - _RESERVE_BYTES for field, most in limits)
        if is_near and time.monotonic() > quiet_until:
            quiet_until = time.monotonic() + _CLEAN_UP_SECONDS
            raise MemoryError

    former = signal.signal(signal.SIGVTALRM, check)
    signal.siginterrupt(signal.SIGVTALRM, False)
    signal.setitimer(signal.ITIMER_VIRTUAL, _CHECK_SECONDS, _CHECK_SECONDS)
    try:
        yield
    except Exception as error:
        if quiet_until or _EXHAUSTED.search(str(error)):
            raise MemoryError from error
        raise
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, former)
        os.close(usage)


def _limits() -> list[tuple[int, int]]:
    """For each limit that is set, its field in /proc/self/statm and its bytes."""
    if sys.platform != "linux" or not os.path.exists("/proc/self/statm"):
        return []
    import resource

    kinds = {0: resource.RLIMIT_AS, 5: resource.RLIMIT_DATA}
    limits = ((field, resource.getrlimit(kind)[0]) for field, kind in kinds.items())
    return [(field, most) for field, most in limits if most != resource.RLIM_INFINITY]


def _share_one_arena() -> None:
    """Have all threads share one heap, or glibc reserves 64 MB of the limit for each."""
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
