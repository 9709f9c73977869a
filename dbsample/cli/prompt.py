"""The password prompt."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from dbsample.cli.console import Console
from dbsample.common.passwords import password_prompt
from dbsample.common.terminal import printable


@contextmanager
def prompting(console: Console) -> Iterator[None]:
    """Within the block, a missing password is asked for, once for each database."""

    @cache
    def ask(label: str) -> str:
        from getpass import getpass

        with console.paused():
            try:
                return getpass(f"Password for {printable(label)}: ")
            except EOFError:
                raise KeyboardInterrupt from None

    token = password_prompt.set(ask if _is_interactive() else None)
    try:
        yield
    finally:
        password_prompt.reset(token)


def _is_interactive() -> bool:
    """Whether we may prompt. In a pipe, a pager or another prompt may want the same keys."""
    try:
        return os.isatty(0) and os.isatty(2) and not stat.S_ISFIFO(os.fstat(1).st_mode)
    except OSError:
        return False
