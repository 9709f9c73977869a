"""The copies that stay, and what the user is told of them. No value is quoted."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dbsample.common.errors import OutputError, some_of
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Notify

LISTED = 20


@dataclass
class Outcome:
    searched: list[str] = field(default_factory=list)
    replaced: list[str] = field(default_factory=list)  # the places in which copies were
    left: list[str] = field(default_factory=list)  # and those in which they still are


class Findings:
    """A source of copies is a masked column's place, or a phrase such as "a secret"."""

    def __init__(self, label: Callable[[Any], str], notify: Notify) -> None:
        self._label, self._notify = label, notify
        self._warnings: dict[str, str] = {}
        self._refusals: dict[str, str] = {}
        self.outcome = Outcome()

    def named(self, sources: Iterable[Hashable]) -> str:
        labels = {each if isinstance(each, str) else self._label(each) for each in sources}
        return some_of(sorted(labels), 3)

    def leave(self, label: str, sources: Collection[Hashable], why: str = "") -> None:
        """Record that copies stay. With a reason why they cannot be replaced, the run stops."""
        if sources:
            verb = "holds" if all(isinstance(each, str) for each in sources) else "repeats"
            what = (
                "what was masked elsewhere in it"
                if self.named(sources) == label
                else self.named(sources)
            )
            said = f"it {verb} {what}{why and f', and {why}'}"
            (self._refusals if why else self._warnings).setdefault(label, said)

    def conclude(self, remedy: str, advice: str) -> None:
        """`remedy` goes with an error, and `advice` with a warning."""
        if self._refusals:
            raise OutputError(
                "the leak check found real values that it cannot replace, so nothing was written:"
                f"{_lines(self._refusals)}\n{remedy}"
            )
        if self._warnings:
            said = f"the leak check found real values, which are written:{_lines(self._warnings)}"
            self._notify(Incomplete(f"{said}\n{advice}"))
            self.outcome.left += self._warnings
            self._warnings = {}


def _lines(found: Mapping[str, str]) -> str:
    lines = [f"\n  {label}: {what}" for label, what in found.items()]
    more = f"\n  and {len(lines) - LISTED:,} more" if len(lines) > LISTED else ""
    return "".join(lines[:LISTED]) + more
