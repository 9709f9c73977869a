"""Choosing by the values of a column whose name did not decide."""

from dbsample.data.types import Kind
from dbsample.masking import id_numbers, patterns
from dbsample.masking.detection import looks
from dbsample.masking.detection.evidence import Choice, Evidence
from dbsample.masking.detection.kinds import Rows
from dbsample.options.mask_rules import INSIDE

_BY_CHANCE = ("card", "national_id", "iban")  # Some of any long numbers pass their checks.
_NAMES = ("name", "full_name", "given_name", "surname")


def by_each_value(column: Evidence) -> Choice | None:
    """The values are nothing but addresses, files or the like."""
    if not column.is_text or column.is_flag:
        return None
    values, whole = column.values, column.whole_rule()
    is_a_things = column.rows is Rows.THINGS or "thing" in column.roles
    is_impersonal = whole in ("address", "location") or looks.most(looks.ENCODED_IMAGE, values)
    if whole and whole != "person" and not (is_a_things and is_impersonal):
        return Choice((whole,), f"it holds {patterns.NAMES[whole]}")
    if looks.share(looks.DOCUMENT, values) or (
        not is_a_things and looks.share(looks.IMAGE, values)
    ):
        return Choice(("file",), "it holds files", is_doubtful=column.rows < Rows.PEOPLE)
    if not is_a_things and looks.are_sensitive(values):
        return Choice(("category",), "its values are sensitive", is_sensitive=True)
    return None


def by_all_values(column: Evidence) -> Choice | None:
    """What no single value would show."""
    values, rows = column.values, column.rows
    if not values or column.is_flag or column.is_reference or column.is_impersonal:
        return None
    if rows is Rows.THINGS:
        is_unnamed = column.is_text and not column.roles and len(values) > 2
        if is_unnamed and looks.rule_of_names(values, are_expected=False) == "person":
            return Choice(("person",), "it holds people's names", is_doubtful=True)
        return None
    if column.is_text or column.type is Kind.INTEGER:
        if id_numbers.are_national_ids(values):
            return Choice(("national_id", "id"), "its check digits are those of national ids")
        is_expected = rows is Rows.PEOPLE or not any(map(str.isdigit, values))
        if is_expected and id_numbers.are_national_phones(values):
            return Choice(("telephone", "phone"), "it holds phone numbers", is_doubtful=True)
    if not column.is_text:
        return None
    kinds = {hint.kind for hint in column.hints}
    is_expected = rows is Rows.PEOPLE or (rows is Rows.OF_PEOPLE and not kinds.isdisjoint(_NAMES))
    is_a_place = not kinds.isdisjoint(("city", "region", "address", "employer"))
    if not is_a_place and (rule := looks.rule_of_names(values, are_expected=is_expected)):
        return Choice((rule,), "it holds people's names", is_doubtful=rule != "person")
    if looks.most(looks.MAC, values) or looks.most(looks.BROWSER, values):
        return column.as_kind("device", "it tells people's devices apart")
    if rows >= Rows.OF_PEOPLE and looks.most(looks.POINT, values):
        return column.as_kind("coordinates", "it holds coordinates")
    if not column.is_key and looks.most(looks.RANDOM, values):
        return Choice(("token",), "its values look like secrets", is_doubtful=True)
    return None


def by_parts(column: Evidence) -> Choice | None:
    """The values that have personal parts get them masked, and the others stay."""
    for rule in reversed(column.survey.found):
        share = column.survey.parts[1][rule] / max(len(column.values), 1)
        if _is_telling(column, rule, share):
            if (
                column.rows is Rows.PEOPLE
                and not column.roles
                and column.is_prose()
                and share > 0.5
            ):
                return Choice(("text",), f"most of its values have {patterns.NAMES[rule]}")
            return Choice((INSIDE,), f"some of its values have {patterns.NAMES[rule]}")
    return None


def _is_telling(column: Evidence, rule: str, share: float) -> bool:
    if rule == "person":  # Titles, brands and places have such names too.
        if column.rows is Rows.THINGS or "thing" in column.roles:
            return column.rows >= Rows.OF_PEOPLE and share >= 0.5 and "name?" not in column.roles
        return share >= 0.1 if column.rows is Rows.UNKNOWN else share >= 0.1 or column.is_prose()
    if rule in ("address", "location") and column.rows is Rows.THINGS:
        return column.is_prose(0.9) and share < 0.3
    if rule == "file" and column.rows is Rows.THINGS:
        return not looks.most(looks.ENCODED_IMAGE, column.values)
    if rule in _BY_CHANCE and len(column.values) > 5 and share < 0.3:
        return looks.share(looks.LONG_NUMBER, column.values) < 0.9
    return True


def by_company(column: Evidence) -> Choice | None:
    """In a table of people, what is known as nothing else tells of them."""
    table, values = column.table, column.values
    if column.rows < Rows.OF_PEOPLE or column.is_declared_key or column.is_digest or not values:
        return None
    if column.is_date:
        is_a_persons = column.rows is Rows.PEOPLE and column.roles.isdisjoint(
            ("stamp", "employment")
        )
        if is_a_persons and looks.span_generations(values):
            return Choice(("shift",), "its dates are as far apart as births", is_doubtful=True)
        return None
    if column.rows is Rows.PEOPLE and (own := _of_each_person(column)):
        return own
    if column.is_key or not column.roles.isdisjoint(("person", "by")):
        return None
    if not (column.is_text or column.is_number or column.is_flag):
        return None
    is_a_finding = table.subject == "health" and column.is_text and not column.is_number
    is_clinical = table.is_clinical and not _has_accounts(column)
    if is_clinical and (is_a_finding or not column.is_impersonal):
        return column.as_kind("health", "its table is about people's health", is_doubtful=True)
    if column.rows is Rows.PEOPLE and not column.is_impersonal and _is_a_fact(column):
        return Choice(column.rules_for_facts(), "it is in a table of people", is_doubtful=True)
    return None


def _of_each_person(column: Evidence) -> Choice | None:
    """A link or an outside id that differs for each person leads back to them."""
    survey, values = column.survey, column.values
    if survey.has_all and len(values) < 0.9 * survey.count:
        return None
    if column.is_text and looks.most(looks.URL, values):
        return Choice(("url",), "it is a link for each person", is_doubtful=True)
    # A person's own key, and one to a known thing, may join tables where no key is declared.
    is_foreign = column.roles <= {"key", "filler"} and any(not word.roles for word in column.words)
    is_long = looks.most(lambda value: len(value) > 4, values)
    if column.is_key and is_foreign and is_long and len(values) > 10 and not column.is_first_key:
        return Choice(("id",), "it looks like an id in another system", is_doubtful=True)
    return None


def _has_accounts(column: Evidence) -> bool:
    return column.table.has_any("password", "login", "token")


def _is_a_fact(column: Evidence) -> bool:
    """An application reads the codes and numbers of its accounts. A survey has only answers."""
    if _has_accounts(column) or not column.table.has_any("sex", "age", "birth", "belief", "trait"):
        return column.is_text and looks.most(looks.WRITTEN, column.values)
    names = ("given_name", "surname", "full_name", "email", "phone")
    if column.table.has_any("sex", "age") and not column.table.has_any(*names):
        return True
    # A whole number may join tables where no key is declared, so only another of them will do.
    is_whole = all(map(str.isdigit, column.values))
    return not column.is_flag and (not is_whole or column.rules_for_facts() == ("category",))
