"""From the masks that were asked for to a treatment of each column."""

from collections.abc import Mapping, Sequence

from dbsample.common.errors import UsageError, some_of
from dbsample.common.messages import option
from dbsample.data.frame import Column, Frame
from dbsample.data.spool import Spool
from dbsample.masking import hidden_keys, key_values, spreading
from dbsample.masking.assigning import Assignment
from dbsample.masking.deciding import Decider
from dbsample.masking.decisions import Decisions, Place, T
from dbsample.masking.keys import MaskKey
from dbsample.masking.shapes import Join, Shape
from dbsample.masking.treatment import Equals, Reason, Rules
from dbsample.options.masks import ALL, AUTO, COPIES, KEEP, Mask, Path, rule_name

_NAMED = 30
_GAVE_WAY = "; a better rule broke a constraint"


class Masker(Decisions[T]):
    """Making one refuses the masks that cannot work. `earlier` are those of a --since table."""

    def __init__(
        self,
        masks: Sequence[Mask],
        key: MaskKey,
        shapes: Mapping[T, Shape],
        joins: Sequence[Join[T]],
        *,
        strict: bool,
        earlier: Sequence[Mask] | None = None,
        only_saves: bool = False,
    ) -> None:
        super().__init__(shapes, joins)
        self.key, self._has_rows_already = key, earlier is not None
        # A dry run that only saves a recipe is how the rules that strictness asks for are written.
        self.is_strict = strict and not only_saves
        self.given = Assignment(self, masks, earlier or (), only_saves=only_saves)
        for child, _, holds_ids in joins:
            self.treatments[child].holds_ids |= holds_ids
        for place, treatment in self.treatments.items():
            treatment.is_unique = self.is_in_a_key(place)
        self._unnamed = {p for p, t in self.treatments.items() if not (t.rules or t.cases)}
        self._settle(is_typed=False)
        self._followed = {place for place in self._unnamed if self.treatments[place].rules}
        self._check_strict([self.label(p) for p in self.treatments if self._is_sure_to_be_bare(p)])

    @property
    def rules(self) -> dict[str, str]:
        """The rules in use, in the form that `mask=` takes, and without the user's literals."""
        return {
            self.saved_target(place, holder, path): self.saved_rule(place, holder, path)
            for place, holder, path, rule in self.each_rule()
            if rule != KEEP or self._is_kept_on_purpose(place, holder, path)
        }

    @property
    def is_automatic(self) -> bool:
        """Whether `auto` or `all` is in use, or was when these rules were saved."""
        return bool(self.deciders or self.given.with_copies)

    def saved_target(
        self, place: Place[T], holder: Rules, path: Path, *, in_full: bool = False
    ) -> str:
        target, label = self.target(place, holder, path, in_full=in_full), self.label(place)
        return target if path or holder.covers_the_rest else f"{label}.${target[len(label) :]}"

    def saved_rule(self, place: Place[T], holder: Rules, path: Path) -> str:
        is_chosen = holder.rules[path] == KEEP and not holder.is_given(path)
        has_copies = path in holder.with_copies or (is_chosen and place in self.repaired)
        return COPIES if has_copies else rule_name(holder.rules[path])

    def conditions(self, table: T) -> list[str]:
        """The user's SQL, of which the database must tell for each row whether it holds."""
        places = ((table, name) for name in self.shapes[table].empty.names)
        cases = (case for place in places for case in self.treatments[place].cases)
        return list(dict.fromkeys(c.condition for c in cases if isinstance(c.condition, str)))

    def is_kept(self, place: Place[T]) -> bool:
        """Whether the user said to keep the whole column as it is."""
        treatment = self.treatments[place]
        is_whole = treatment.is_given() and treatment.covers_the_rest
        return is_whole and not treatment.masks and place not in self.given.with_copies

    def may_repair(self, place: Place[T]) -> bool:
        """Whether a copy of a masked value in this column is replaced, and not only warned of."""
        return self.is_automatic and not self.is_kept(place)

    def note_repair(self, place: Place[T], origin: str) -> None:
        """Record that the column held copies of the one with the label `origin`."""
        self.repaired[place] = origin

    def choose(
        self, frames: Mapping[T, Frame], spool: Spool | None = None, *, for_review: bool = False
    ) -> None:
        """Decide by these rows. For a review, also what no rule names gets a reason."""
        repeated = self._take_in(frames)
        wanted = self.treatments if for_review or self.is_strict else self.deciders
        unfit: list[str] = []
        if places := [p for p in self.treatments if p in wanted and self.is_read(p)]:
            decider = Decider(self, frames, spool, has_rows_already=self._has_rows_already)
            unfit = decider.decide({p: repeated.get(p, [self.columns[p]]) for p in places})
        self._check_names()
        self._settle(is_typed=True, unfit=unfit)
        self._check_strict(
            [
                self.target(place, holder, path)
                for place, holder, path, _ in self.each_rule()
                if self.shapes[place[0]].gets_rows and self.is_bare(place, holder, path)
            ]
        )

    def give_way(self, table: T, name: str) -> bool:
        """A rule broke a constraint. If it was not the user's, take the next best, if any."""
        groups = (group for group in spreading.key_groups(self) if (table, name) in group)
        group = next(groups, [(table, name)])
        first = next((place for place in group if self.next_best.get(place)), None)
        if first is None or any(self.treatments[place].is_given() for place in group):
            return False
        failed = self.treatments[first].rules[()]
        rules = [rule for rule in self.next_best[first] if rule != failed]
        if (rule := spreading.best_for_all(self, rules, group)) is None:
            return False
        self.next_best[first] = rules[rules.index(rule) + 1 :]
        for place in group:
            treatment = self.treatments[place]
            why = treatment.reasons[()].why.removesuffix(_GAVE_WAY) + _GAVE_WAY
            treatment.decide((), rule, Reason(why, is_doubtful=True))
        return True

    def is_bare(self, place: Place[T], holder: Rules, path: Path) -> bool:
        """Whether this is no rule that --mask-strict takes."""
        if holder.is_given(path):
            return False
        if place in self.given.left_open:
            return bool(path) or holder is not self.treatments[place]
        if place in self.given.unreviewed:
            return True
        decider, is_masked = self.deciders.get(place), holder.rules[path] != KEEP
        return not (place in self._followed or decider == ALL or (decider == AUTO and is_masked))

    def _check_names(self) -> None:
        """A file with no header has its first row as the names, which no rule masks."""
        for place in filter(self._unnamed.__contains__, self.deciders):
            shape, rule = self.shapes[place[0]], self.treatments[place].rules.get(())
            if shape.gets_rows and hidden_keys.is_personal_name(place[1], rule):
                of = shape.names[0] and f" of {shape.names[0]}"
                raise UsageError(
                    f"the name of column {shape.empty.names.index(place[1]) + 1}{of} looks "
                    "personal, and names are not masked. If a file has no header, add one. Else "
                    "rename the column with AS, or give it a rule of its own."
                )

    def _is_sure_to_be_bare(self, place: Place[T]) -> bool:
        """Known before any row is read. What a saved recipe lacks is told later, all at once."""
        is_open = place in self._unnamed and place not in self._followed
        is_decided_later = place in self.deciders or place in self.given.unreviewed
        return is_open and not is_decided_later and self.shapes[place[0]].gets_rows

    def _is_kept_on_purpose(self, place: Place[T], holder: Rules, path: Path) -> bool:
        if holder.is_given(path) or self.deciders.get(place) == ALL or place in self.repaired:
            return True
        wide = (r for p, r in self.treatments[place].rules.items() if not p or "*" in p)
        return any(rule != KEEP for rule in wide)

    def _take_in(self, frames: Mapping[T, Frame]) -> dict[Place[T], list[Column]]:
        """Return the columns of each name, as a query may give one name to several."""
        by_name: dict[Place[T], list[Column]] = {}
        for table, frame in frames.items():
            for column in (c for c in frame.columns if (table, c.name) in self.columns):
                by_name.setdefault((table, column.name), []).append(self.with_length(table, column))
        for place, columns in by_name.items():
            self.columns[place] = columns[-1]
        for (table, _), treatment in self.treatments.items():
            conditions = (case.condition for case in treatment.cases)
            for name in {each.column for each in conditions if isinstance(each, Equals)}:
                keys = self.columns[table, name]
                key_values.spell_as_the_rows_do(treatment.cases, keys, self.shapes[table])
        return by_name

    def _settle(self, *, is_typed: bool, unfit: Sequence[str] = ()) -> None:
        """Spread the rules to the columns that repeat masked ones, and check that each fits."""
        if unfit := [*unfit, *map(self.label, spreading.spread(self))]:
            raise UsageError(
                f"no rule fits {', '.join(dict.fromkeys(unfit))}, which must be masked. Give each "
                "a rule of your own, such as const:VALUE, or keep."
            )
        for place, holder, path, rule in self.each_rule():
            is_checked = self.shapes[place[0]].is_typed or (is_typed and self.is_read(place))
            if is_checked and (why := self.misfit(place, path, rule)):
                raise UsageError(
                    f"{option('--mask')} {self.rule_text(place, holder, path, rule)} cannot be "
                    f"used, as {why}. Choose another rule."
                )

    def _check_strict(self, bare: Sequence[str]) -> None:
        if self.is_strict and bare:
            raise UsageError(
                f"{option('--mask-strict')} finds no rule for {some_of(bare, _NAMED)}. Give each "
                f"one, if only keep. {option('--dry-run')} with {option('--save-recipe')} writes "
                "a line for each."
            )
