"""Finding the parent of each reference, by its name and its values together.

Small integers fit many tables, so values alone count only in a schema that declares few keys, and
only if they reach the very end of one table's ids.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from dbsample.common.words import stem
from dbsample.data.types import Kind
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import ForeignKey
from dbsample.subsets.discovery import purposes
from dbsample.subsets.discovery.composites import Composites
from dbsample.subsets.discovery.glances import Glance, Glances
from dbsample.subsets.discovery.naming import (
    EXACT,
    HINTED,
    ID_WORDS,
    NONE,
    PARTLY,
    Key,
    KeyNames,
    common_prefix,
    name_words,
)
from dbsample.subsets.discovery.parents import ENOUGH_VALUES, Parents
from dbsample.subsets.discovery.references import Reference, references
from dbsample.subsets.discovery.trees import Tree, trees_of

_LEAST_SHARE = 0.9  # of the values, that must have a parent
_LEAST_SHARE_IF_NAMED = 0.6  # as applications without keys leave orphans
_ODDS = 100  # by which one parent must be likelier than the next
_ENOUGH_WITH_A_HINT, _ENOUGH_WITH_NO_NAME = 5, 20  # distinct values
_MOST_PARENTS = 50  # that are tried for one reference

# Words in the names of columns that mean a person, one that a table of people may have in itself,
# either end of a join table, a row of their own table, or an amount.
_ROLES = {"by", "to", "author", "owner", "creator", "editor", "assignee", "assignedto", "actor"}
_ROLES |= {"manager", "rep", "reporter", "sender", "recipient", "approver", "reviewer", "uid"}
_ROLES |= {"poster", "uploader", "commenter", "requester", "submitter"}
_COLLEAGUES = {"to", "manager"}
_ANY_END = {"node", "link", "left", "right", "source", "target", "from", "to", "a", "b", "item"}
_KIN = {"parent", "root", "previous", "prev", "next", "original", "superseder", "reply", "alias"}
_KIN |= {"inherited", "pid"}
_AMOUNTS = {"len", "length", "size", "count", "depth", "level", "order", "position", "weight"}
_AMOUNTS |= {"index"}
_AMOUNTS |= {"lft", "rgt", "rght", "year", "time", "number", "no", "num", "version", "rank", "tree"}


@dataclass
class FoundLinks:
    strong: list[ForeignKey] = field(default_factory=list)
    weak: list[ForeignKey] = field(default_factory=list)
    polymorphic: set[ForeignKey] = field(default_factory=set)
    unknown: list[ForeignKey] = field(default_factory=list)  # named as keys, with no parent found
    trees: list[Tree] = field(default_factory=list)


def find_links(glances: Glances, known: Sequence[ForeignKey]) -> FoundLinks:
    return _Search(glances, known).run()


class _Search:
    def __init__(self, glances: Glances, known: Sequence[ForeignKey]) -> None:
        self._glances, self._schema, self._sizes = glances, glances.schema, glances.sizes
        self._known, self._found = set(known), FoundLinks()
        self._names, self._parents = KeyNames(glances.types), Parents(glances)
        self._primary = self._parents.primary
        self._declares_keys = len(self._schema.keys) > len(glances.types) / 4
        schemas = {table.schema for table in glances.types}
        self._indexed = glances.source.indexed_columns(schemas) if schemas else set()
        # The keys that are known or found, by their child and by their parent.
        self._from, self._to = (defaultdict[Table, list[ForeignKey]](list) for _ in range(2))
        for key in known:
            self._index(key)

    def run(self) -> FoundLinks:
        found, waiting = self._found, list[Reference]()
        composites = Composites(self._glances, [*self._known])
        for table in self._glances.types:
            glance = self._glances.at(table)
            keyed = {c for key in self._from[table] if not key.only_if for c in key.columns}
            self._add_parents(glance)
            found.trees += trees_of(self._glances, glance)
            for key in composites.keys_of(glance):
                self._follow(key)
            if not self._schema.tables[table].inherits:
                waiting += references(self._glances, glance, keyed)
        self._people = [  # but for tables such as `team_user`
            key
            for table, key in self._primary.items()
            if purposes.of_people(table, self._schema) and len(self._names.mentioned_by(table)) < 2
        ]
        for attempt in (self._by_name, self._by_neighbours, self._by_values, self._by_table_name):
            waiting = [each for each in waiting if not (self._is_settled(each) or attempt(each))]
        for tree in found.trees:
            own = (key for key in self._from[tree.table] if key.parent == tree.table)
            if tree.is_by_path or not any("parent" in key.columns[0].lower() for key in own):
                self._follow(tree.link)
        followed = {_place(key) for key in found.strong}
        found.weak = [key for key in dict.fromkeys(found.weak) if _place(key) not in followed]
        said = followed | set(map(_place, found.weak))
        found.unknown = [
            r.key for r in waiting if self._looks_like_a_key(r) and _place(r.key) not in said
        ]
        return found

    def _looks_like_a_key(self, reference: Reference) -> bool:
        is_named = reference.is_polymorphic or (reference.is_a_column and reference.is_named_as_id)
        has_ids = reference.kind is Kind.INTEGER and bool(reference.values)
        return is_named and has_ids and not self._is_own_key(reference)

    def _add_parents(self, glance: Glance) -> None:
        table, info = glance.table, self._schema.tables[glance.table]
        if purposes.is_passing(table, self._schema) or info.inherits:
            return
        for (column,) in (key for key in info.keys if len(key) == 1 and key[0] in glance.values):
            is_primary = (column,) == info.primary_key
            self._parents.add(glance, column, is_primary=is_primary)
            self._names.add((table, column), common_prefix(info.columns), is_primary=is_primary)

    def _is_settled(self, reference: Reference) -> bool:
        """A column refers to one table, or by its type to several, but not in both ways."""
        key, string = reference.key, self._glances.dialect.string
        same = [other for other in self._from[key.child] if other.columns == key.columns]
        if not reference.is_polymorphic:
            return reference.is_a_column and any(other.is_by_type for other in same)
        types = (other.only_if[1] for other in same if other.only_if)  # by a convention
        is_known = any(key.condition.endswith(f"= {string(name)}") for name in types)
        return is_known or not all(other.is_by_type for other in same)

    def _by_name(self, reference: Reference) -> bool:
        table, last = reference.key.child, _last_word(reference)
        scores = self._names.fitting(table, reference.names)
        if not (reference.is_named_as_id or _is_a_list(reference)) and _counts(last):
            scores = {
                key: score for key, score in scores.items() if name_words(key[1])[-1:] == [last]
            }
        if self._is_own_key(reference):
            return self._decide(reference, self._of_a_subclass(reference, scores))
        is_kin = _is_kin(reference)
        for key, score in list(scores.items()):
            # A table's own name is in many of its columns' names.
            if key[0] == table and not (is_kin or self._is_named_after(reference, table)):
                del scores[key]
            # One that is named after a third table is the parent only if its rows are well used.
            elif score == NONE and len(reference.values) >= max(self._sizes[key[0]] / 2, 2):
                scores[key] = HINTED
            elif score == NONE:
                del scores[key]
        if not scores and reference.is_a_column and reference.kind is not Kind.TEXT:
            if last in _ROLES and not (is_kin and last == "to"):
                scores = self._of_a_role(table, last)
            elif is_kin and table in self._primary:
                scores = {self._primary[table]: PARTLY}
        return self._decide(reference, scores)

    def _of_a_subclass(self, reference: Reference, scores: dict[Key, int]) -> dict[Key, int]:
        """A primary key is a child only of another table that it is named after."""
        table = reference.key.child
        if any(key[0] == table for key in scores):  # its name fits its own table too
            scores = {k: s for k, s in scores.items() if self._is_named_after(reference, k[0])}
        own, least = self._names.stem(table), PARTLY if "ptr" in reference.key.columns[0] else EXACT
        return {k: s for k, s in scores.items() if s >= least and self._names.stem(k[0]) != own}

    def _of_a_role(self, table: Table, role: str) -> dict[Key, int]:
        users = {key for key in self._people if stem(self._names.words(key[0])[-1]) == "user"}
        others = (key for key in self._people if key[0] != table or role in _COLLEAGUES)
        return dict.fromkeys(others, HINTED) | dict.fromkeys(users, PARTLY)

    def _is_named_after(self, reference: Reference, table: Table) -> bool:
        return stem("_".join(reference.names[0][:-1])) == self._names.stem(table)

    def _by_neighbours(self, reference: Reference) -> bool:
        """For a name that says little, try the tables that other keys tie to its own."""
        key, table = reference.key, reference.key.child
        if reference.kind is Kind.TEXT or not reference.values or self._is_own_key(reference):
            return False
        if not reference.is_a_column:
            if not key.condition or key.is_computed or reference.is_polymorphic:
                return False
            if parent := self._parents.by_type(reference):
                return self._accept(reference, parent, is_strong=True)
            owners = (self._primary.get(k.parent) for k in self._from[table] if not k.condition)
            scores = dict.fromkeys(filter(None, owners), PARTLY)
            return (reference.is_named_as_id or _is_kin(reference)) and self._decide(
                reference, scores
            )
        if len(reference.values) < ENOUGH_VALUES or _last_word(reference) in _AMOUNTS:
            return False
        for back in (back for back in self._to[table] if back.child != table):
            parent = self._primary.get(back.child)
            fits = parent and self._parents.may_hold(parent, reference)
            if parent and fits and self._parents.leads_back(reference, back):
                return self._accept(reference, parent, is_strong=True)
        return False

    def _by_values(self, reference: Reference) -> bool:
        key, values = reference.key, reference.values
        if self._is_own_key(reference) or not values:
            return False
        if reference.kind is Kind.UUID:
            parents = (p for p in self._parents.of_uuids if p[0] != key.child or key.is_computed)
            return self._decide(reference, dict.fromkeys(parents, PARTLY), by_size=True)
        is_indexed = (key.child, key.columns[0]) in self._indexed
        is_sought = reference.is_a_column and (reference.is_named_as_id or is_indexed)
        if reference.kind is not Kind.INTEGER or not (is_sought or key.expression):
            return False
        if _last_word(reference) in _AMOUNTS:
            return False
        is_cheap = is_indexed or self._sizes.is_exact(key.child)
        if reference.is_a_column and is_cheap and self._parents.may_ask():
            highest = self._glances.highest(key.child, key.columns[0]) or ""
            if highest.isdigit() and int(highest) > int(values[-1]):
                reference = reference._replace(values=[*values, highest])
        scores, name = {}, "".join(reference.names[0])
        initial = name[0] if name[1:] == "id" else ""  # as `eid` has of `employee`
        for parent in self._parents.ending_with(reference):
            if parent[0] == key.child or not self._names.stem(parent[0]).startswith(initial):
                continue
            is_adrift = key.expression and not (self._from[parent[0]] or self._to[parent[0]])
            is_hinted = is_adrift or parent[0] in self._names.mentioned_by(key.child)
            scores[parent] = HINTED if is_hinted else NONE
        return self._decide(reference, scores, by_size=True)

    def _by_table_name(self, reference: Reference) -> bool:
        """For the second end of a join table, try the tables that it is named after."""
        child = reference.key.child
        taken = {key.parent for key in self._from[child]}
        is_an_end = reference.is_named_as_id and reference.names[0][0] in _ANY_END
        if not (is_an_end and reference.is_a_column and reference.values and taken):
            return False
        parents = map(self._primary.get, self._names.mentioned_by(child) - taken)
        return self._decide(reference, dict.fromkeys(filter(None, parents), HINTED), by_size=True)

    def _decide(
        self, reference: Reference, scores: dict[Key, int], *, by_size: bool = False
    ) -> bool:
        """Accept the best of these parents that holds the values. Return whether that is sure."""
        if not (fitting := self._best_fitting(reference, scores, by_size=by_size)):
            return False
        best, *others = sorted(fitting, key=lambda parent: self._sizes[parent[0]])
        score, count, is_an_id = scores[best], len(reference.values), reference.is_named_as_id
        has_its_name = name_words(best[1]) == reference.names[0]
        if not count:  # the name has to say it all
            is_exact = score == EXACT and (is_an_id or not self._declares_keys)
            is_said = is_exact or (is_an_id and score == PARTLY and not self._declares_keys)
            is_sure = is_said and reference.is_a_column and not others
            return is_sure and self._accept(reference, best, is_strong=True)
        # Each value is likelier to come from the smaller table, by the ratio of their sizes.
        size, *larger = (max(self._sizes[table], 1) for table, _ in [best, *others])
        is_clear = not larger or count * math.log(larger[0] / size) > math.log(_ODDS)
        if score == NONE and not is_clear:
            return False
        is_a_flag = {"1", "2"}.issuperset(reference.values) and not (is_an_id or has_its_name)
        if score >= PARTLY or (
            score == HINTED and best in self._people and not self._declares_keys
        ):
            is_enough = not is_a_flag or _last_word(reference) in _ROLES
        else:
            least = _ENOUGH_WITH_A_HINT if score == HINTED else _ENOUGH_WITH_NO_NAME
            is_enough = count >= least and not self._declares_keys
        return self._accept(reference, best, is_strong=is_clear and is_enough)

    def _best_fitting(
        self, reference: Reference, scores: dict[Key, int], *, by_size: bool
    ) -> list[Key]:
        """Of the parents that hold the values, those that their names put first."""
        child, own = reference.key.child, (reference.key.child, reference.key.columns[0])
        ranks = {
            parent: (
                -score,
                parent[1].lower() != reference.key.columns[0].lower(),
                by_size or not self._names.shares_words(child, parent[0]),
                parent[0].schema != child.schema,
            )
            for parent, score in scores.items()
            if parent != own and self._parents.may_hold(parent, reference)
        }
        has_a_name = reference.is_named_as_id and len(reference.values) >= 5
        fitting: list[Key] = []
        for parent in sorted(ranks, key=lambda parent: (ranks[parent], parent))[:_MOST_PARENTS]:
            if fitting and ranks[parent] > ranks[fitting[0]]:
                break
            least = (
                _LEAST_SHARE_IF_NAMED if has_a_name and scores[parent] == EXACT else _LEAST_SHARE
            )
            if self._parents.share(parent, reference) >= least:
                fitting.append(parent)
        return fitting

    def _accept(self, reference: Reference, parent: Key, *, is_strong: bool) -> bool:
        key = replace(reference.key, parent=parent[0], parent_columns=(parent[1],))
        if not self._parents.can_be_compared(key):
            return False
        if reference.is_polymorphic:
            self._found.polymorphic.add(key)
        if is_strong:
            self._follow(key)
        elif key not in self._known:
            self._found.weak.append(key)
        return is_strong

    def _follow(self, key: ForeignKey) -> None:
        if key not in self._known:
            self._found.strong.append(key)
            self._index(key)

    def _index(self, key: ForeignKey) -> None:
        self._from[key.child].append(key)
        self._to[key.parent].append(key)

    def _is_own_key(self, reference: Reference) -> bool:
        key = reference.key
        return key.columns == self._schema.tables[key.child].primary_key and not key.is_computed


def _last_word(reference: Reference) -> str:
    """The last that says something: `owner` in `owner_id`."""
    words = reference.names[0]
    return "".join(words[-2:-1] if reference.is_named_as_id else words[-1:])


def _is_kin(reference: Reference) -> bool:
    """Whether it is named for another row of its own table, as `parent_id` and `alias_of` are."""
    words = [word for word in reference.names[0] if word not in ("of", "to", "from", *ID_WORDS)]
    return words[:1] != ["is"] and not _KIN.isdisjoint(
        words if reference.is_named_as_id else words[-1:]
    )


def _is_a_list(reference: Reference) -> bool:
    key = reference.key
    return not reference.is_a_column and not (key.condition or key.expression)


def _counts(word: str) -> bool:
    """Whether a column that ends in this word holds an amount, as `cat_pages` does."""
    return word in _AMOUNTS or (word.endswith("s") and not word.endswith(("ss", "us")))


def _place(key: ForeignKey) -> tuple[object, ...]:
    return key.child, key.columns, key.condition, key.path, key.expression
