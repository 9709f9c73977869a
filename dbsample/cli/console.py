"""All that the command says on standard error."""

import logging
import os
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from typing import Any

import dbsample
from dbsample import Progress, Sample, UsageError
from dbsample.cli.chart import bar_chart
from dbsample.cli.progress import ProgressLine
from dbsample.common.errors import plural
from dbsample.common.messages import without_marks
from dbsample.common.redact import redact
from dbsample.common.terminal import is_dumb, printable, styled
from dbsample.common.url import secrets_in

_log = logging.getLogger("dbsample")


class Console(logging.Handler):
    def __init__(self, arguments: Sequence[str]) -> None:
        super().__init__()
        self._arguments = arguments
        self._started = time.monotonic()
        self._on_terminal = os.isatty(2)
        self._line: ProgressLine | None = None
        self._quiet = self._verbose = False

    def configure(self, *, quiet: bool, verbose: bool) -> None:
        if quiet and verbose:
            raise UsageError("--quiet and --verbose do not combine: drop one.")
        self._quiet, self._verbose = quiet, verbose
        _log.addHandler(self)
        _log.setLevel(logging.DEBUG if verbose else logging.WARNING)
        if self._on_terminal and not (quiet or is_dumb()):
            self._line = ProgressLine(sys.stderr)

    def close(self) -> None:
        _log.removeHandler(self)
        _log.setLevel(logging.NOTSET)
        if self._line:
            with suppress(OSError):
                self._line.close()
        super().close()

    def progress(self, progress: Progress) -> None:
        if self._line:
            self._line.update(progress)

    def paused(self) -> AbstractContextManager[None]:
        """A block in which no progress is drawn."""
        return self._line.paused() if self._line else nullcontext()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A block in which the user reads, which is no part of the run's time."""
        began = time.monotonic()
        with self.paused():
            yield
        self._started += time.monotonic() - began

    def emit(self, record: logging.LogRecord) -> None:
        if self._quiet and not getattr(record, "incomplete", False):
            return
        if record.levelno >= logging.WARNING:
            self._say(record.getMessage(), "note: ", "yellow")
        else:
            prefix = "sql: " if record.name == "dbsample.sql" else "note: "
            self._say(record.getMessage(), prefix, "dim")

    def usage(self, message: str) -> None:
        """A parser's message, which may quote a misplaced address or a part of one."""
        secrets = [secret for argument in self._arguments for secret in secrets_in(argument)]
        self.error(f"{redact(message, secrets)}\nSee dbsample -h.")

    def error(self, message: str, cause: BaseException | None = None) -> None:
        if cause and self._verbose:
            self._say(without_marks("".join(traceback.format_exception(cause))).rstrip())
        self._say(message, "error: ", "red")

    def sampled(self, sample: Sample, places: Sequence[str]) -> None:
        if self._quiet:
            return
        if note := _note_on_size(sample):
            self._say(note, "note: ", "yellow")
        if self._on_terminal and sample.groups:
            self._say(bar_chart(sample.groups))
        if parts := sample.manifest.get("parts"):
            self._say(", ".join(f"{name}: {rows:,}" for name, rows in parts.items()))
        self._conclude(str(sample), places, sample.manifest)
        if self._on_terminal and sample.fast_would_help:
            self._say(
                "--fast takes as fair a sample without running all of this query.", "hint: ", "dim"
            )

    def listed(self, found: dbsample.Rows) -> None:
        if not (len(found) or self._quiet):
            self._say("there is nothing to list", "note: ", "yellow")

    def subsetted(self, subset: "dbsample.Subset", places: Sequence[str]) -> None:
        if not self._quiet:
            self._say(subset.tree if self._verbose else subset.summary)
            self._conclude(str(subset), places, subset.manifest)

    def _conclude(self, summary: str, places: Sequence[str], manifest: dict[str, Any]) -> None:
        named = ", ".join(place for place in places if place != "-")
        checked = _leak_check(**manifest["leak_check"]) if "leak_check" in manifest else ""
        self._say(
            f"{summary} in {time.monotonic() - self._started:.1f} s{named and f' -> {named}'}"
            + checked
        )

    def _say(self, message: str, prefix: str = "", style: str = "") -> None:
        lines = map(printable, redact(message).replace("\t", " ").split("\n"))
        body = "\n".join(lines)
        if self._on_terminal and prefix in ("note: ", "hint: "):
            body = _wrapped(prefix + body).removeprefix(prefix)
        text = styled(prefix, style, self._on_terminal) + body + "\n"
        with suppress(OSError):  # a closed standard error must not undo the work
            if self._line:
                self._line.write_above(text)
            elif sys.stderr:
                sys.stderr.write(text)
                sys.stderr.flush()


def _wrapped(text: str) -> str:
    """Wrap the text between words, as the terminal would break it within one."""
    from textwrap import fill

    width = max(os.get_terminal_size(2).columns or 80, 20)
    return "\n".join(fill(line, width, break_on_hyphens=False) for line in text.split("\n"))


def _leak_check(searched: list[str], replaced: list[str], left: list[str]) -> str:
    counts = {"copies masked": replaced, "copies LEFT": left}
    found = [f"{what} in {plural(len(some), 'place')}" for what, some in counts.items() if some]
    return f"; leak check of {', '.join(searched)}: {', '.join(found) or 'no copy found'}"


def _note_on_size(sample: Sample) -> str | None:
    design, k = sample.manifest["design"], sample.k
    if sample.rows_seen == 0:
        return "the source has no rows"
    if k is None or "with_replacement" in design:
        return None
    if sample.rows_sampled == sample.rows_seen:
        return f"k = {k:,} takes all rows of the source"
    return f"k = {k:,} takes all rows that can be picked" if sample.rows_sampled < k else None
