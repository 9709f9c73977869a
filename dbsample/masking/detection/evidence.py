"""What is known of one column, key or path, and the choice that is made from it."""

from typing import NamedTuple

from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.masking.detection import looks
from dbsample.masking.detection.hints import hints, own_words, roles_in
from dbsample.masking.detection.kinds import ANYTHING, KINDS, Rows
from dbsample.masking.detection.meaning import Table
from dbsample.masking.detection.survey import Survey
from dbsample.masking.person_names import is_common_word

TEXTS = (Kind.TEXT, Kind.MIXED, Kind.BINARY, Kind.JSON, Kind.STRUCT, Kind.MAP)
# A name with one of these roles is known as something else than a fact about a person.
_IMPERSONAL = frozenset(
    {"thing", "about", "key", "checksum", "stamp", "time", "event", "employment"}
)
# Unless it also has one of these, as `income_level` does.
_FACTS = ("age", "pay", "trait", "health", "belief", "sex")
_NEED_THEIR_FORM = ("shift", "amount", "location", "ip", "iban", "card", "file", "url")
_NEARLY_ALL = 0.9
_OFTEN = 10  # rows for each value


class Choice(NamedTuple):
    rules: tuple[str, ...]  # the best first; also for a column that `auto` leaves
    why: str
    is_personal: bool = True
    is_doubtful: bool = False  # masked on weak evidence, or left though it might be personal
    is_sensitive: bool = False
    is_flag: bool = False  # all of its values are yes or no


class Evidence:
    """A name, the table around it and the values under it."""

    def __init__(
        self, name: str, table: Table, type: Kind, survey: Survey, type_name: str = ""
    ) -> None:
        self.table, self.rows, self.type, self.type_name = table, table.rows, type, type_name
        self.survey, self.values = survey, survey.values
        self.words = own_words(name, table.learnt)
        if table.rows is Rows.PEOPLE:  # There, a company is where the person works.
            self.words = [
                word._replace(roles=word.roles - {"thing"}) if "employer?" in word.roles else word
                for word in self.words
            ]
        self.roles, self.hints = roles_in(self.words), list(hints(self.words))
        self.is_text = type in TEXTS
        self.is_flag = type is Kind.BOOLEAN or looks.are_flags(self.values)
        self.is_date = type in DATES or (self.is_text and looks.most(looks.DATE, self.values))
        self.is_number = type in NUMBERS or looks.most(looks.AMOUNT, self.values)
        self.is_digest = type is Kind.UUID or looks.most(looks.DIGEST, self.values)
        self.is_reference, self.is_declared_key = table.is_a_reference(name), table.is_a_key(name)
        ends = [*self.words[:1], *self.words[-1:]]
        self.is_key = self.is_declared_key or "key" in roles_in(ends)
        self.is_first_key = not table.shape or name in table.shape.empty.names[:1]
        self.is_impersonal = bool(self.roles & _IMPERSONAL) and self.roles.isdisjoint(_FACTS)

    def has_form(self, kind: str) -> bool:
        return looks.share(KINDS[kind].form.pattern, self.values) >= 0.5

    def is_prose(self, least: float = 0.3) -> bool:
        return looks.share(looks.PROSE, self.values) >= least

    def are_logins(self) -> bool:
        """Whether they are known logins. A guest may go by an IP address instead."""
        named = [value for value in self.values if not looks.IP.match(value)]
        return looks.most(self.table.logins.__contains__, named)

    def are_codes(self) -> bool:
        """Whether they are common words in one case, as `admin` and `ACTIVE` are."""
        return looks.most(lambda v: looks.CODE.match(v) and is_common_word(v), self.values)

    def are_shared_links(self) -> bool:
        """Whether they are links that many rows have, as a schema's is and a person's is not."""
        return self.survey.has_few and looks.most(looks.URL, self.values)

    def whole_rule(self) -> str | None:
        """The rule for the values, if they are one kind of personal part and no more.

        No pattern knows every spelling, so a third are enough if the others are much like them.
        """
        for rule, count in self.survey.parts[0].most_common(1):
            alike = looks.ALIKE.get(rule)
            if count >= _NEARLY_ALL * len(self.values):
                return rule
            if alike and 3 * count >= len(self.values):
                return rule if looks.share(alike, self.values) >= _NEARLY_ALL else None
        return None

    def as_kind(self, kind: str, why: str, *, is_doubtful: bool = False) -> Choice:
        return Choice(self.rules_for(kind), why, True, is_doubtful, KINDS[kind].is_sensitive)

    def rules_for(self, kind: str) -> tuple[str, ...]:
        """The kind's own rules, unless the values call for others."""
        personal, values = KINDS[kind], self.values
        if personal.form is ANYTHING or kind == "grade":
            return self.rules_for_facts()
        if kind == "name" and self.is_text:
            return (self._rule_for_a_name(),)
        if kind == "handle" and self.is_number:
            return ("id",)
        if kind == "account" and (self.is_date or looks.most(looks.MONTH, values)):
            return ("shift",)
        if not values or not self.is_text:
            return personal.rules
        if kind != "password" and (whole := self.whole_rule()) and whole != "person":
            return (whole, *personal.rules)
        if kind == "address" and self.are_logins():
            return ("login",)
        if kind in ("email", "handle", "device", "account") and looks.most(looks.HEX, values):
            return ("token",)
        if kind not in ("password", "token") and looks.most(looks.URL, values):
            return ("url",)
        if kind in ("handle", "login") and self.is_prose(0.5):
            return ("text",)
        if personal.rules[0] not in _NEED_THEIR_FORM or self.has_form(kind):
            return personal.rules
        return personal.rules if looks.most(looks.IMAGE, values) else self.rules_for_facts()

    def _rule_for_a_name(self) -> str:
        """A bare `name` is the part that the table has no other column for."""
        if self.are_logins() or looks.most(looks.LOGIN, self.values):
            return "login"
        parts = [kind for kind in ("given_name", "surname") if kind not in self.table.kinds]
        is_a_part = len(parts) == 1 and (not self.values or looks.most(looks.ONE_WORD, self.values))
        return parts[0] if is_a_part else "person"

    def rules_for_facts(self) -> tuple[str, ...]:
        """Another of the column's own values suits an application best, if it has few."""
        survey, values = self.survey, self.values
        if self.is_flag or self.is_key or survey.has_few:
            return ("category",)
        if self.is_date:
            return ("shift",)
        if self.is_number:
            do_repeat = survey.has_all and survey.count >= _OFTEN * len(values) > 0
            return ("category",) if do_repeat and self.type is Kind.INTEGER else ("amount",)
        is_varied = not survey.has_all or survey.count < 2 * len(values)
        if is_varied and (self.is_prose(0.2) or len(values) > 10):
            return ("id",) if looks.most(looks.NUMBERED, values) else ("text",)
        return ("category", "text")

    def rules_by_look(self) -> tuple[str, ...]:
        """The rules that suit the values, whatever they mean."""
        if self.type in DATES or (self.is_date and looks.share(looks.DATE, self.values) == 1):
            return "shift", "scramble"
        if self.type in NUMBERS:
            return "id" if self.is_key else "amount", "scramble"
        tests = {looks.IMAGE: "file", looks.URL: "url", looks.PROSE: "text", looks.WRITTEN: "text"}
        return *(rule for test, rule in tests.items() if looks.most(test, self.values)), "scramble"
