"""What the rules replaced, as found by comparing the rows before and after."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from functools import cache
from itertools import chain, zip_longest
from typing import Generic, TypeVar

from dbsample.common.words import words_of
from dbsample.data.frame import Column, Frame, pieces_of
from dbsample.data.pieces import PIECE, Packed
from dbsample.data.spool import Spool
from dbsample.data.types import NUMBERS, Kind
from dbsample.masking import detection, formats, inside, patterns
from dbsample.masking.errors import Unreadable
from dbsample.masking.leaks import cells
from dbsample.masking.leaks.originals import SHARED, Index, Masked, Original, indexed, kind_of
from dbsample.masking.leaks.readings import BYTES
from dbsample.masking.leaks.vocabulary import Vocabulary
from dbsample.masking.masker import Masker
from dbsample.masking.shapes import Shape
from dbsample.masking.slots import Replace
from dbsample.masking.treatment import Equals, Treatment
from dbsample.options.mask_rules import INSIDE, KEEP
from dbsample.options.masks import Path, Rule
from dbsample.sql.batches import batched

T = TypeVar("T", bound=Hashable)
Rules = Mapping[Path, Rule]

_MANY_TABLES = 3


class Sources(Generic[T]):
    """The masked columns of a run. Their values are read anew for each search."""

    def __init__(
        self,
        masker: Masker[T],
        alone: Callable[[str], Replace],
        tick: Callable[[], None],
        spared: Collection[str] = (),
    ) -> None:
        self.spared = {login.strip().lower() for login in spared}
        self._masker, self._alone, self._tick = masker, cache(alone), tick
        self._spool = Spool()
        self.by_table: dict[T, list[Source]] = {}

    def __iter__(self) -> Iterator["Source"]:
        return chain.from_iterable(self.by_table.values())

    def take_in(self, old: Mapping[T, Frame], new: Mapping[T, Frame]) -> None:
        for table, frame in old.items():
            for index, column in enumerate(new[table].columns if frame.length else ()):
                treatment = self._masker.treatments.get(place := (table, column.name))
                if treatment and treatment.masks:
                    source = Source(
                        place, self._masker.shapes[table], treatment, frame, index, column
                    )
                    self.by_table.setdefault(table, []).append(source)

    def index(self, vocabulary: Vocabulary) -> Index:
        """The originals that a text of these words could hold."""
        index = indexed(self._values(), vocabulary, self.mask_of) if vocabulary else {}
        for key in [k for k, some in index.items() if any(map(self._is_spared, some))]:
            del index[key]
        # A word that many of the tables have in their names is the application's own.
        names = [shape.names[0].lower() for shape in self._masker.shapes.values()]
        words = {word for name in names for word in words_of(name)}
        for word in {each[:n] for each in words for n in range(4, len(each) + 1)} & index.keys():
            if sum(word in name for name in names) >= _MANY_TABLES:
                del index[word]
        return index

    def _is_spared(self, value: Masked | Original) -> bool:
        return bool(self.spared) and value.text.strip().lower() in self.spared

    def _values(self) -> Iterator[Masked]:
        pairs = map(_full_names, self.by_table.values())
        # A value that a document holds too is named after its own column.
        values = (s.values(self._spool, self._tick) for s in sorted(self, key=lambda s: not s.kind))
        for number, value in enumerate(chain(*pairs, *values)):
            if not number % 10_000:
                self._tick()
            if not self._is_spared(value):
                yield value

    def having(self, texts: Collection[str]) -> list[Hashable]:
        """The columns in which one of these was replaced as a whole value, however common."""
        wanted = {text.casefold() for text in texts}

        def has_one(source: Source) -> bool:
            pieces = (
                map(cells.plain_texts, piece) for piece in pieces_of([source.old, source.new])
            )
            pairs = (pair for piece in pieces for pair in zip(*piece, strict=True))
            return any(old and old != new and old.casefold() in wanted for old, new in pairs)

        return [source.place for source in self if wanted and has_one(source)]

    def mask_of(self, rule: str, text: str) -> str:
        """For a value that has no mask of its own."""
        try:
            return self._alone(rule)(text) or ""
        except Unreadable:
            return self._alone("id")(text) or ""


class Source:
    """A masked column."""

    def __init__(
        self,
        place: Hashable,
        shape: Shape,
        treatment: Treatment,
        old: Frame,
        index: int,
        new: Column,
    ) -> None:
        self.place, self._shape, self._treatment, self._frame = place, shape, treatment, old
        self.old, self.new = (cells.readable(c, old.engine) for c in (old.columns[index], new))
        self._hint = hint_of(self.old, shape)
        whole = treatment.rules.get(())
        # What the column holds, if one rule replaces each value as a whole.
        is_plain = not treatment.cases and set(treatment.rules) == {()} and whole != INSIDE
        self.kind = kind_of(whole) if is_plain and self._hint in (None, BYTES) else None
        self._parts: Packed | None = None
        self.has_own_masks = not str(whole).startswith(("const:", "null"))
        if self.kind == "text" and whole != "text":  # The rule does not tell, but the name may.
            table = detection.tables({None: shape}, [])[None]
            choice = detection.choices(self.old.take(slice(0)), table).get(())
            self.kind = kind_of(choice.rules[0]) if choice and choice.is_personal else "text"
            self.kind = "text" if self.kind == INSIDE else self.kind

    def values(self, spool: Spool, tick: Callable[[], None]) -> Iterator[Masked]:
        if (
            self.kind in SHARED
            or (self.kind == "file" and self._hint)
            or not cells.may_hold_copies(self.old)
        ):
            return
        if self.kind and self.old.type.kind is not Kind.ARRAY:
            for old, new in pieces_of([self.old, self.new]):
                yield from self._of_plain_values(old, new, self.kind)
            return
        if self._parts is None:  # Documents are slow to read, so that is done once.
            self._parts = Packed(spool)
            for some in batched((value[:3] for value in self._of_documents()), PIECE):
                tick()
                self._parts.add_piece(some)
        yield from (Masked(text, mask, rule, self.place) for text, mask, rule in self._parts)

    def _of_documents(self) -> Iterator[Masked]:
        rules_of = cache(self._treatment.rules_where)
        for (old, new), cases_by_row in with_cases(
            [self.old, self.new], self._frame, self._shape, self._treatment
        ):
            rows = zip(*map(cells.items_by_row, (old, new)), cases_by_row, strict=True)
            pairs = (
                (text, mask, cases)
                for texts, masks, cases in rows
                for text, mask in zip_longest(texts, masks[: len(texts)])
            )
            changed = dict.fromkeys(pair for pair in pairs if pair[0] != pair[1])
            documents = set(formats.formatted([text for text, _, _ in changed], self._hint))
            for text, mask, cases in changed:
                if text in documents:
                    leaves = (formats.leaves(each or "", self._hint) for each in (text, mask))
                else:
                    leaves = ([formats.Leaf(each or "")] for each in (text, mask))
                yield from self._of_leaves(rules_of(cases), *leaves)

    def _of_plain_values(self, old: Column, new: Column, kind: str) -> Iterator[Masked]:
        masks = dict(zip(cells.plain_texts(old), cells.plain_texts(new), strict=True))
        texts = [text for text, mask in masks.items() if text and text != mask]
        if old.type.kind in NUMBERS:
            texts = cells.long_numbers(texts) if kind != "text" else []
        for text in texts:
            mask = masks.get(text) if self.has_own_masks else None
            if "@" in text:
                yield from self._with_addresses(text, mask, kind)
            else:
                yield Masked(text, mask, kind, self.place)

    def _with_addresses(self, text: str, mask: str | None, kind: str) -> Iterator[Masked]:
        """The value, and each address in it, as it may be a list or a message."""
        yield Masked(text, mask, kind, self.place)
        addresses = patterns.EMAIL.findall(text) if "@" in text else []
        if addresses and addresses != [text]:
            masks = patterns.EMAIL.findall(mask or "")
            for address, own in zip_longest(addresses, masks[: len(addresses)]):
                yield Masked(address, own, "mailbox", self.place)

    def _of_leaves(
        self, rules: Rules, old: Sequence[formats.Leaf], new: Sequence[formats.Leaf]
    ) -> Iterator[Masked]:
        masks = [leaf.text for leaf in new] if len(new) == len(old) else [None] * len(old)
        stays = {leaf.text for leaf in new} if len(new) != len(old) else set()
        names: dict[str, Masked] = {}
        for leaf, own in zip(old, masks, strict=True):
            rule = INSIDE if leaf.is_key else rule_at(rules, leaf.path)
            if leaf.text == own or leaf.text in stays or (kind := kind_of(rule)) in SHARED:
                continue
            if rule in (INSIDE, KEEP, None):
                for start, end, kind in inside.spans(leaf):
                    yield Masked(leaf.text[start:end], None, kind_of(kind), self.place)
                continue
            own = None if str(rule).startswith(("null", "const:")) else own
            yield from self._with_addresses(leaf.text, own or None, kind)
            if kind in ("given_name", "surname"):
                names[kind] = Masked(leaf.text, own, kind, self.place)
                if len(names) == 2:
                    yield _full_name(names.pop("given_name"), names.pop("surname"))


def with_cases(
    columns: Sequence[Column], real: Frame, shape: Shape, treatment: Treatment
) -> Iterator[tuple[Sequence[Column], list[tuple[int, ...]]]]:
    """Each piece of the columns, with the numbers of the cases that hold in each of its rows."""
    conditions = [case.condition for case in treatment.cases]
    names = {
        name
        for each in conditions
        for name in ([each.column] if isinstance(each, Equals) else shape.truths[each].columns)
    }
    for piece in pieces_of([*columns, *(c for c in real.columns if c.name in names)]):
        rows = Frame(piece[len(columns) :], len(piece[0].texts), real.engine)
        rows_by_text: dict[tuple[str, str | None], list[int]] = {}
        for column in rows.columns:
            for row, text in enumerate(column.texts):
                rows_by_text.setdefault((column.name, text), []).append(row)
        holding: list[tuple[int, ...]] = [()] * rows.length
        for number, each in enumerate(conditions):
            if isinstance(each, Equals):
                chosen = [row for t in each.texts for row in rows_by_text.get((each.column, t), ())]
            else:
                chosen = [row for row, holds in enumerate(shape.truths[each].holds(rows)) if holds]
            for row in chosen:
                holding[row] += (number,)
        yield piece[: len(columns)], holding


def hint_of(column: Column, shape: Shape) -> formats.Hint | None:
    return formats.hint_of(column, [name for name, _ in shape.fields.get(column.name, ())])


def rule_at(rules: Rules, path: Path) -> Rule | None:
    """The rule of the longest path that leads to this place."""
    keys = tuple(step for step in path if isinstance(step, str))
    if keys in rules:
        return rules[keys]
    leading = (own for own in rules if _leads_to(own, path) or _leads_to(own, keys))
    best = max(leading, key=len, default=None)
    return None if best is None else rules[best]


def _leads_to(own: Path, path: Path) -> bool:
    return len(own) <= len(path) and all(a in (b, "*") for a, b in zip(own, path, strict=False))


def _full_names(sources: Sequence[Source]) -> Iterator[Masked]:
    """The given name and the surname of each row of one table, together."""
    given, family = ([s for s in sources if s.kind == kind] for kind in ("given_name", "surname"))
    for last in family:
        for first in given if len(family) == 1 else given[family.index(last) :][:1]:
            is_own = first.has_own_masks and last.has_own_masks
            for piece in pieces_of([first.old, first.new, last.old, last.new]):
                for a, b, c, d in dict.fromkeys(zip(*map(cells.plain_texts, piece), strict=True)):
                    if a and c and (a, c) != (b, d):
                        masks = (b, d) if is_own else (None, None)
                        yield _full_name(
                            Masked(a, masks[0], "", ""), Masked(c, masks[1], "", last.place)
                        )


def _full_name(first: Masked, last: Masked) -> Masked:
    mask = f"{first.mask.strip()} {last.mask.strip()}" if first.mask and last.mask else None
    return Masked(f"{first.text.strip()} {last.text.strip()}", mask, "person", last.source)
