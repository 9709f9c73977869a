"""Going through a value's formats, down to its leaves, and splicing in what was changed."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from dbsample.masking.errors import Unwritable
from dbsample.masking.formats import choosing, runs, urls
from dbsample.masking.formats.parts import (
    MAX_LAYERS,
    MAX_UNPACKED,
    RAW,
    Hint,
    Leaf,
    Part,
    PastLimit,
    verbatim,
)
from dbsample.options.masks import Path

Change = Callable[[Leaf], str | None]
# Whether to look into a scalar: as a document, or (True) as a text with parameters and runs in it.
Enter = Callable[[Leaf, bool], bool]

# Every format has one of these.
_SIGN = re.compile(rf'[\[{{"<&%=\n\ufeff]|[a-z]:[-\d]|--- |[\w+/-]{{{runs.SHORTEST}}}')


def leaves(text: str, hint: Hint | None = None) -> list[Leaf]:
    """Each scalar and each key. A text with no format is its own only leaf."""
    found: list[Leaf] = []

    def note(leaf: Leaf) -> str:
        found.append(leaf)
        return leaf.text

    rewritten(text, note, note, hint)
    return found


def rewritten(
    text: str,
    change: Change,
    change_key: Change | None = None,
    hint: Hint | None = None,
    enter: Enter | None = None,
    void: Callable[[str], str] | None = None,
) -> str:
    """The value with each leaf as `change` returns it, where None is null. Raises `Unwritable`.

    A signed token in which something changes is given whole to `void`, if there is one.
    """
    return _Walk(change, change_key, enter, void).through(Leaf(text), hint) or ""


def is_in_a_document(leaf: Leaf) -> bool:
    """Whether it lies in something that has paths, if only a URL that has no parameters."""
    return (
        bool(leaf.path)
        or not choosing.DOCUMENTS.isdisjoint(leaf.via)
        or bool(urls.URL.match(leaf.text))
    )


class _Walk:
    def __init__(
        self,
        change: Change,
        change_key: Change | None,
        enter: Enter | None,
        void: Callable[[str], str] | None,
    ) -> None:
        self._change_value, self._change_key, self._enter = change, change_key, enter
        self._void, self._room = void, MAX_UNPACKED

    def through(self, leaf: Leaf, hint: Hint | None) -> str | None:
        if not (hint or _SIGN.search(leaf.text)):
            return self._change(leaf)
        if self._enter and hint != RAW and not self._enter(leaf, False):
            return self._change(leaf)
        try:
            if len(leaf.via) > 3 * MAX_LAYERS:  # An encoding takes up to three steps.
                raise PastLimit(f"over {MAX_LAYERS} formats within each other")
            opened = choosing.opened(leaf.text, hint, self._room)
        except PastLimit as limit:
            self._room = 0
            if self._change(leaf._replace(sealed=str(limit), is_unread=True)) != leaf.text:
                raise Unwritable(str(limit)) from None
            return leaf.text
        if opened:
            name, parts = opened
            if name == "packed":
                self._room -= len(parts[0].text)
            return _spliced(leaf.text, self._changes(leaf, name, parts))
        if self._enter and not self._enter(leaf, True):
            return self._change(leaf)
        return self._plain(leaf)

    def _change(self, leaf: Leaf) -> str | None:
        if not leaf.is_key:
            return self._change_value(leaf)
        return self._change_key(leaf) if self._change_key else leaf.text

    def _changes(self, leaf: Leaf, name: str, parts: list[Part]) -> list[tuple[Part, str | None]]:
        changes = []
        _, path, is_key, via, sealed, *_ = leaf
        via = (*via, name)
        for part in parts:
            if part.is_key and not self._change_key:
                continue
            steps = path if is_key else path + part.steps
            inner = Leaf(part.text, steps, is_key or part.is_key, via, sealed or part.sealed)
            if part.is_flag:
                inner = inner._replace(is_flag=True)
            if (new := self.through(inner, part.hint)) != part.text:
                if inner.sealed:
                    raise Unwritable(inner.sealed)
                changes.append((part, new))
        if any(part.is_key for part, _ in changes):
            return list(_with_distinct_keys(parts, changes))
        return changes

    def _plain(self, leaf: Leaf) -> str | None:
        """A text is a leaf itself, so that what is found in it has its context.

        Its parameters and escaped words come first, and what they changed is not offered again.
        Runs of base64 come last, as one that is a secret is to be replaced whole.
        """
        text = leaf.text
        name, parts = choosing.embedded(text)
        if parts and (changes := self._changes(leaf, name, parts)):
            pieces, at = [], 0
            for part, value in changes:
                pieces += [self._between(leaf, at, part.start), part.write(value)]
                at = part.end
            new: str | None = "".join(pieces) + self._between(leaf, at, len(text))
        else:
            new = self._change(leaf)
        gaps = zip([0, *(part.end for part in parts)], [part.start for part in parts], strict=False)
        rest = " ".join([*(text[a:b] for a, b in gaps), text[parts[-1].end :]]) if parts else text
        if not (new and (found := runs.parts(rest))):
            return new
        if new != rest:
            old = {rest[run.start : run.end] for run in found}
            found = [run for run in runs.parts(new) if new[run.start : run.end] in old]
        return _spliced(new, [each for run in found for each in self._of_a_run(leaf, new, run)])

    def _of_a_run(self, leaf: Leaf, text: str, run: Part) -> list[tuple[Part, str | None]]:
        try:
            return self._changes(leaf, "encoded", [run])
        except Unwritable as error:
            if not (self._void and error.what == run.sealed and not leaf.sealed):
                raise
            return [(run._replace(write=verbatim), self._void(text[run.start : run.end]))]

    def _between(self, leaf: Leaf, start: int, end: int) -> str:
        return self._change(leaf._replace(text=leaf.text[start:end])) or "" if end > start else ""


def _spliced(text: str, changes: Iterable[tuple[Part, str | None]]) -> str:
    pieces, at = [], 0
    for part, new in changes:
        pieces += [text[at : part.start], part.write(new)]
        at = part.end
    return "".join(pieces) + text[at:] if pieces else text


def _with_distinct_keys(
    parts: list[Part], changes: list[tuple[Part, str | None]]
) -> Iterator[tuple[Part, str | None]]:
    """A key whose mask another key of its object has gets a number."""
    changed = {part.start for part, _ in changes}
    taken = {(part.steps, part.text) for part in parts if part.is_key and part.start not in changed}
    given: dict[tuple[Path, str], str] = {}
    numbers: defaultdict[tuple[Path, str], int] = defaultdict(lambda: 1)
    for part, new in changes:
        if not part.is_key:
            yield part, new
            continue
        if (old := (part.steps, part.text)) not in given:
            key = wanted = new or ""
            while (part.steps, key) in taken:
                numbers[part.steps, wanted] += 1
                key = f"{wanted}_{numbers[part.steps, wanted]}"
            taken.add((part.steps, key))
            given[old] = key
        yield part, given[old]
