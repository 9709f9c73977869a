"""Timing rivals side by side, and judging the ratios."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

COMMAND = str(Path(sys.executable).with_name("dbsample"))

# A child inherits its parent's peak, so a small process stands between.
_PEAK = """import os, subprocess, sys
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
print(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(os.waitstatus_to_exitcode(status))"""


@dataclass(frozen=True)
class Result:
    measure: str
    ours: str
    theirs: str = ""
    outcome: str = ""
    target: str = ""
    met: bool | None = None
    speed_up: float | None = None  # for the chart
    is_growth: bool = False  # whether `theirs` is dbsample's own figure on less data


def race(*rivals: Callable[[], object], rounds: int = 5) -> list[float]:
    """The median seconds of each. They take turns, so that noise falls on all alike."""
    times: list[list[float]] = [[] for _ in rivals]
    for _ in range(rounds):
        for rival, taken in zip(rivals, times, strict=True):
            started = time.perf_counter()
            rival()
            taken.append(time.perf_counter() - started)
    return [statistics.median(taken) for taken in times]


def compare(
    measure: str,
    ours: float,
    theirs: float,
    *,
    faster: float | None = None,
    slower: float | None = None,
) -> Result:
    """The target is to be at least `faster` times faster, or at most `slower` times slower."""
    ratio = theirs / ours
    outcome = f"{ratio:.2f} times faster" if ratio >= 1 else f"{1 / ratio:.2f} times slower"
    target, met = "", None
    if faster:
        target = "faster" if faster == 1 else f"at least {faster:g} times faster"
        met = ratio >= faster
    elif slower:
        target, met = f"at most {slower:g} times slower", 1 / ratio <= slower
    return Result(measure, f"{ours:.3g} s", f"{theirs:.3g} s", outcome, target, met, ratio)


def growth(measure: str, large: float, small: float, *, at_most: float | None = None) -> Result:
    result = compare(measure, large, small, slower=at_most)
    return replace(result, outcome=f"{large / small:.2f}", speed_up=None, is_growth=True)


def run(*command: object) -> None:
    subprocess.run(list(map(str, command)), stdout=subprocess.DEVNULL, check=True)


class Usage(NamedTuple):
    seconds: float
    megabytes: float  # at the peak of the largest process


def usage_of(*command: object) -> Usage:
    started = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-Sc", _PEAK, *map(str, command)])
    return Usage(time.perf_counter() - started, int(peak) / 1e6)


def peak_megabytes(*arguments: object) -> float:
    return statistics.median(usage_of(COMMAND, "-q", *arguments).megabytes for _ in range(3))


def flat_memory(
    large: Sequence[object],
    small: Sequence[object],
    *,
    below: float | None = None,
    of: str = "the command",
) -> Result:
    """The command's peak memory with these two sets of arguments."""
    high, low = peak_megabytes(*large), peak_megabytes(*small)
    return Result(
        f"peak memory of {of}, ten times the rows",
        f"{high:.0f} MB",
        f"{low:.0f} MB",
        f"{high / low:.2f}",
        "within 10%" + (f", under {below:g} MB" if below else ""),
        abs(high / low - 1) <= 0.1 and high < (below or float("inf")),
        is_growth=True,
    )
