"""The choice for one column, key or path."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.masking import id_numbers, patterns
from dbsample.masking.detection import looks
from dbsample.masking.detection.hints import Hint, hints, names_a_role, own_words, roles_in
from dbsample.masking.detection.kinds import ANYTHING, KINDS, NUMBER, WORDS, Rows
from dbsample.masking.detection.meaning import Table
from dbsample.masking.detection.survey import Survey
from dbsample.options.mask_rules import INSIDE

_TEXTS = (Kind.TEXT, Kind.MIXED, Kind.BINARY, Kind.JSON)
_BY_TYPE = {
    **dict.fromkeys(["inet", "cidr", "inet4", "inet6"], "ip"),
    **dict.fromkeys(["macaddr", "macaddr8"], "device"),
    **dict.fromkeys(["point", "geometry", "geography"], "coordinates"),
}
# In a table that is named after a kind, the columns with these roles hold it.
_HOLDING = frozenset({"value", "filler", "name?", "notes?", "token?", "writing", "website?"})
_NOT_OF_A_PERSON = frozenset({"thing", "about", "key", "checksum", "stamp", "time", "event"})
_NAMES = ("name", "full_name", "given_name", "surname")
_NEED_THEIR_FORM = ("shift", "amount", "location", "ip", "iban", "card")
_NEARLY_ALL = 0.9


class Choice(NamedTuple):
    rules: tuple[str, ...]  # the best first; also for a column that `auto` leaves
    why: str
    is_personal: bool = True
    is_doubtful: bool = False  # masked on weak evidence, or left though it might be personal
    is_sensitive: bool = False
    is_flag: bool = False  # all of its values are yes or no


def is_sensitive(name: str, table: Table, codes: Iterable[str] = ()) -> bool:
    """Whether it tells of health, race, religion, sex or the like, by its name or its codes."""
    survey = Survey()
    survey.add(list(codes), search=False)
    return Chooser(name, table, Kind.TEXT, survey).choice().is_sensitive


class Chooser:
    """It weighs a name, the table around it and the values under it."""

    def __init__(
        self, name: str, table: Table, type: Kind, survey: Survey, type_name: str = ""
    ) -> None:
        self._name, self._table, self._type, self._type_name = name, table, type, type_name
        self._survey, self._values = survey, survey.values
        self._words = own_words(name, table.shared)
        self._roles, self._hints = roles_in(self._words), list(hints(self._words))
        self._is_text = type in _TEXTS
        self._is_flag = type is Kind.BOOLEAN or looks.are_flags(self._values)
        self._is_key = table.is_a_key(name) or "key" in roles_in(self._words[-1:])
        self._is_unknown = not self._roles - {"filler", "value"}

    def choice(self) -> Choice:
        found = self._by_name() or self._by_table() or self._by_values() or self._by_parts()
        found = found or self._by_company() or self._left()
        if self._survey.sealed and INSIDE in found.rules:
            why = f"{found.why}, in {self._survey.sealed}"
            found = found._replace(rules=("file", *self._by_look()), why=why)
        rules = tuple(dict.fromkeys([*found.rules, *self._by_look()]))
        return found._replace(rules=rules, is_flag=self._is_flag)

    def _by_name(self) -> Choice | None:
        kind = _BY_TYPE.get(self._type_name.partition("(")[0].lower(), "")
        if kind and self._table.rows >= KINDS[kind].within:
            return Choice(KINDS[kind].rules, f"its type is for {KINDS[kind].what}")
        for hint in self._hints:
            if self._counts_here(hint) and self._fits(hint):
                why = f"its name is for {KINDS[hint.kind].what}"
                return self._as(hint.kind, why, is_doubtful=not hint.is_plain)
        if names_a_role(self._words) and self._is_text and not self._is_flag:
            return self._of_a_role()
        return None

    def _counts_here(self, hint: Hint) -> bool:
        rows, needed = self._table.rows, KINDS[hint.kind].within
        if hint.names_a_person:
            rows = Rows.PEOPLE
        elif hint.names_a_thing:
            rows = Rows.THINGS
        elif hint.kind in ("name", "website") and self._table.subject:
            return False
        elif hint.is_weak and self._table.is_clinical and hint.kind == "health":
            return True
        return rows >= (Rows.PEOPLE if hint.is_weak else needed)

    def _fits(self, hint: Hint) -> bool:
        """Whether the values can be of that kind. A plain name is believed more readily."""
        personal, values = KINDS[hint.kind], self._values
        if personal.form is ANYTHING:
            is_weak_key = hint.is_weak and self._is_key and not personal.is_sensitive
            return self._type not in DATES and not is_weak_key
        if self._is_flag and (personal.form is not NUMBER or self._type is Kind.BOOLEAN):
            return False
        if not self._is_text:
            is_a_key = self._is_key and (hint.is_weak or hint.kind in ("handle", "device"))
            is_a_key |= self._table.is_a_reference(self._name)
            if self._type not in personal.form.types or is_a_key:
                return False
            if hint.kind in ("password", "token") and not hint.is_plain:
                return False
            return self._type is Kind.UUID or not values or self._has_form(hint.kind)
        if hint.kind == "name" and not hint.is_plain:
            return bool(looks.rule_of_names(values, are_expected=True))
        if not values:
            return hint.is_plain or not hint.is_weak
        is_believed = hint.is_plain and not hint.is_weak and personal.form is not WORDS
        return is_believed or self._has_form(hint.kind) or looks.most(looks.IMAGE, values)

    def _has_form(self, kind: str) -> bool:
        return looks.share(KINDS[kind].form.pattern, self._values) >= 0.5

    def _as(self, kind: str, why: str, *, is_doubtful: bool = False) -> Choice:
        personal = KINDS[kind]
        return Choice(self._rules_for(kind), why, True, is_doubtful, personal.is_sensitive)

    def _rules_for(self, kind: str) -> tuple[str, ...]:
        """The kind's own rules, unless the values call for others."""
        personal, values = KINDS[kind], self._values
        if personal.form is ANYTHING:
            return self._rules_for_facts()
        if not values or not self._is_text:
            return personal.rules
        if kind != "password" and (whole := self._whole_rule()) and whole != "person":
            return (whole, *personal.rules)
        if kind in ("photo", "handle") and looks.most(looks.URL, values):
            return ("url",)
        if kind == "photo" and looks.most(looks.PATH, values):
            return ("id",)
        if kind == "name" and looks.most(looks.LOGIN, values):
            return ("login",)
        if personal.rules[0] not in _NEED_THEIR_FORM or self._has_form(kind):
            return personal.rules
        return self._rules_for_facts()

    def _rules_for_facts(self) -> tuple[str, ...]:
        survey, values = self._survey, self._values
        if self._is_flag or self._is_key or survey.has_few:
            return ("category",)
        if self._type in NUMBERS or looks.most(NUMBER.pattern, values):
            return ("category",) if survey.has_all and len(values) < 10 else ("amount",)
        is_prose = looks.share(looks.PROSE, values) > 0.2 and survey.count < 2 * len(values)
        return ("text",) if is_prose or (values and not survey.has_all) else ("category", "text")

    def _of_a_role(self) -> Choice | None:
        values, why = self._values, "its name says who, and it holds names or logins"
        if whole := self._whole_rule():
            return Choice((whole,), f"it holds {patterns.NAMES[whole]}")
        if looks.most(looks.LOGIN, values):
            return Choice(("login",), why, is_doubtful=self._is_key)
        if self._is_key:
            return None
        if not values:
            return Choice(("login",), "its name says who", is_doubtful=True)
        if looks.most(looks.WRITTEN, values) and self._table.rows > Rows.THINGS:
            return Choice(("person",), why)
        rule = looks.rule_of_names(values, are_expected=True)
        return Choice((rule,), why) if rule else None

    def _by_table(self) -> Choice | None:
        table, roles = self._table, self._roles
        if table.has_letters and self._is_text and not self._is_flag:
            is_written = not roles.isdisjoint(("writing", "letter", "notes?"))
            if is_written and roles.isdisjoint(("about", "key")):
                return Choice(("text",), "it is what a person wrote")
        holds_it = self._words and all(word.roles & _HOLDING for word in self._words)
        if not (table.subject and holds_it) or table.is_a_reference(self._name):
            return None
        is_a_label = not roles.isdisjoint(("name?", "notes?"))
        if is_a_label and table.subject not in ("health", "trait", "notes", *_NAMES):
            return None
        if self._fits(Hint(table.subject, is_weak=False, is_plain=not self._values)):
            return self._as(table.subject, f"its table is named for {KINDS[table.subject].what}")
        return None

    def _whole_rule(self) -> str | None:
        """The rule for the values, if nearly all are one kind of personal part and no more."""
        for rule, count in self._survey.parts[0].most_common(1):
            if count >= _NEARLY_ALL * len(self._values):
                return rule
        return None

    def _by_values(self) -> Choice | None:
        values, rows = self._values, self._table.rows
        if not values or self._is_flag:
            return None
        is_a_thing = rows is Rows.THINGS or "thing" in self._roles
        if self._is_text:
            whole = self._whole_rule()
            is_impersonal = is_a_thing and whole in ("address", "location", "file")
            if whole and whole != "person" and not is_impersonal:
                return Choice((whole,), f"it holds {patterns.NAMES[whole]}")
            if looks.share(looks.DOCUMENT, values) or (
                not is_a_thing and looks.share(looks.IMAGE, values)
            ):
                return Choice(("file",), "it holds files", is_doubtful=rows < Rows.PEOPLE)
        if is_a_thing:
            return None
        if self._is_text and looks.are_sensitive(values):
            return Choice(("category",), "its values are sensitive", is_sensitive=True)
        if self._roles.isdisjoint(_NOT_OF_A_PERSON) and not self._table.is_a_reference(self._name):
            return self._by_all_values()
        return None

    def _by_all_values(self) -> Choice | None:
        """What no single value would show."""
        values, rows = self._values, self._table.rows
        if self._is_text or self._type is Kind.INTEGER:
            if id_numbers.are_national_ids(values):
                return Choice(("national_id", "id"), "its check digits are those of national ids")
            is_expected = rows is Rows.PEOPLE or not any(map(str.isdigit, values))
            if is_expected and id_numbers.are_national_phones(values):
                return Choice(("telephone", "phone"), "it holds phone numbers", is_doubtful=True)
        if not self._is_text:
            return None
        is_a_place = any(hint.kind in ("city", "region", "address") for hint in self._hints)
        is_expected = rows is Rows.PEOPLE or self._name_is_for_a_name()
        if not is_a_place and (rule := looks.rule_of_names(values, are_expected=is_expected)):
            return Choice((rule,), "it holds people's names", is_doubtful=rule != "person")
        if looks.most(looks.MAC, values) or looks.most(looks.BROWSER, values):
            return self._as("device", "it tells people's devices apart")
        if rows >= Rows.OF_PEOPLE and looks.most(looks.POINT, values):
            return self._as("coordinates", "it holds coordinates")
        if not self._is_key and looks.most(looks.RANDOM, values):
            return Choice(("token",), "its values look like secrets", is_doubtful=True)
        return None

    def _name_is_for_a_name(self) -> bool:
        return any(hint.kind in _NAMES and hint.is_plain for hint in self._hints)

    def _by_parts(self) -> Choice | None:
        """The values that have personal parts get them masked, and the others stay."""
        rows, within = self._table.rows, self._survey.parts[1]
        for rule in reversed(self._survey.found):
            if rule == "person":
                # Titles, brands and places have such names too, so it takes more than one.
                is_common = within[rule] >= 0.1 * len(self._values) and rows > Rows.THINGS
                if not (is_common or rows >= Rows.OF_PEOPLE) or not self._is_prose():
                    continue
            is_an_address = rule in ("address", "location") and not self._is_prose(0.9)
            if is_an_address and rows is Rows.THINGS and len(self._survey.found) == 1:
                continue
            if rows is Rows.PEOPLE and self._is_unknown and within[rule] > len(self._values) / 2:
                return Choice(("text",), f"most of its values have {patterns.NAMES[rule]}")
            return Choice((INSIDE,), f"some of its values have {patterns.NAMES[rule]}")
        return None

    def _is_prose(self, least: float = 0.3) -> bool:
        return looks.share(looks.PROSE, self._values) >= least

    def _by_company(self) -> Choice | None:
        """In a table of people, a column that is known as nothing else tells of them."""
        table, values = self._table, self._values
        if table.rows < Rows.OF_PEOPLE or self._is_key or not values:
            return None
        is_unknown = self._roles.isdisjoint((*_NOT_OF_A_PERSON, "person", "by"))
        if table.is_clinical and is_unknown and self._type not in (*DATES, Kind.UUID):
            return self._as("health", "its table is about people's health", is_doubtful=True)
        if table.rows < Rows.PEOPLE or self._is_flag:
            return None
        is_a_date = self._type in DATES or looks.most(looks.DATE, values)
        if is_a_date and "stamp" not in self._roles and looks.span_generations(values):
            return Choice(("shift",), "its dates are as far apart as births", is_doubtful=True)
        if is_unknown and self._is_text and looks.most(looks.WRITTEN, values):
            why = "it is text in a table of people"
            return Choice(self._rules_for_facts(), why, is_doubtful=True)
        if is_unknown and self._is_text and looks.most(looks.URL, values):
            return Choice(("url",), "it is a link in a table of people", is_doubtful=True)
        return None

    def _left(self) -> Choice:
        for hint in self._hints:
            if not hint.is_weak and self._fits(hint):
                why = f"its name is for {KINDS[hint.kind].what}, but not in a table of people"
                return Choice(self._rules_for(hint.kind), why, False, is_doubtful=True)
        why, is_doubtful = self._why_left()
        return Choice((), why, False, is_doubtful)

    def _why_left(self) -> tuple[str, bool]:
        rows, values = self._table.rows, self._values
        if self._is_flag:
            return "it is a flag", rows is Rows.PEOPLE and self._is_unknown
        if self._is_key and (not self._is_text or looks.most(looks.ONE_WORD, values)):
            return "it looks like a key", False
        if "stamp" in self._roles and (not self._is_text or looks.most(looks.DATE, values)):
            return "it is the row's own time", False
        if self._survey.found:
            return f"some of its values may have {patterns.NAMES[self._survey.found[-1]]}", True
        if self._type in (*NUMBERS, *DATES, Kind.TIME, Kind.INTERVAL, Kind.UUID):
            might = rows is Rows.PEOPLE or (rows is Rows.OF_PEOPLE and self._type is Kind.DATE)
            might |= self._is_unknown and rows > Rows.THINGS
            return "nothing says that it is personal", might and "about" not in self._roles
        if self._survey.has_few and looks.share(looks.CODE, values) == 1:
            return "it holds a few codes", rows is Rows.PEOPLE and self._is_unknown
        return "nothing in it looks personal" if values else "it has no values to go by", True

    def _by_look(self) -> tuple[str, ...]:
        """The rules that suit the values, whatever they mean."""
        values = self._values
        if self._type in DATES or (self._is_text and looks.share(looks.DATE, values) == 1):
            return "shift", "scramble"
        if self._type in NUMBERS:
            return "id" if self._is_key else "amount", "scramble"
        tests: list[tuple[re.Pattern[str], str]] = [
            (looks.IMAGE, "file"),
            (looks.URL, "url"),
            (looks.PROSE, "text"),
            (looks.WRITTEN, "text"),
        ]
        return *(rule for test, rule in tests if looks.most(test, values)), "scramble"
