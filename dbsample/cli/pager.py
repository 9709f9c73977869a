"""Showing a long table through the user's pager."""

import os
import re
import signal
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

from dbsample.cli.console import Console
from dbsample.common.terminal import is_dumb, pager

_CANNOT_RUN = (126, 127)  # the shell's exit codes
_STYLE = re.compile("\x1b\\[[0-9;]*m")


@contextmanager
def paging(console: Console) -> Iterator[None]:
    token = pager.set(partial(_page, console))
    try:
        yield
    finally:
        pager.reset(token)


def _page(console: Console, lines: Iterable[str]) -> bool:
    """Show the text in a pager. Return False if there is none, or nobody to press its keys."""
    import shutil
    import subprocess

    usual = "less" if shutil.which("less") else ""
    command = os.environ.get("DBSAMPLE_PAGER", os.environ.get("PAGER", usual)).strip()
    if not command or not _has_the_keyboard():
        return False
    if os.path.basename(command.split()[0]) != "less":  # others may show a style as its code
        lines = (_STYLE.sub("", line) for line in lines)
    options = {"LESSCHARSET": "utf-8", **os.environ, "LESS": f"-R {os.environ.get('LESS', '-FX')}"}
    with console.reading(), _undisturbed():
        process = subprocess.Popen(command, shell=True, stdin=subprocess.PIPE, env=options)
        assert process.stdin
        try:
            with suppress(BrokenPipeError), process.stdin:  # the user may quit before the end
                process.stdin.writelines(f"{line}\n".encode(errors="replace") for line in lines)
            return process.wait() not in _CANNOT_RUN
        finally:
            process.terminate()


def _has_the_keyboard() -> bool:
    """False in a pipe, in the background, and where a script has only lent us its terminal."""
    try:
        return not is_dumb() and os.tcgetpgrp(0) == os.getpgrp()
    except (OSError, AttributeError):
        return False


@contextmanager
def _undisturbed() -> Iterator[None]:
    """Ctrl-C is the pager's own key, and --timeout does not hurry the reader."""
    signal.setitimer(signal.ITIMER_REAL, 0)
    former = signal.signal(signal.SIGINT, lambda number, frame: None)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, former)
