"""Choosing by the values of a column whose name did not decide."""

from dbsample.data.types import Kind
from dbsample.masking import id_numbers, patterns
from dbsample.masking.detection import looks
from dbsample.masking.detection.evidence import Choice, Evidence
from dbsample.masking.detection.kinds import Rows
from dbsample.options.mask_rules import INSIDE

_BY_CHANCE = ("card", "national_id", "iban")  # Some of any long numbers pass their checks.
_OF_A_LIFE = ("trait", "employer", "grade", "belief")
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
        if len(values) > 5 and looks.share(id_numbers.is_a_card, values) >= 0.9:
            return Choice(("card",), "it holds card numbers")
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
            if (
                rule == "address"
                and share >= 0.25
                and looks.share(looks.STREET, column.values) >= 0.8
            ):
                return Choice(("address",), "it holds street addresses")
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
    if column.rows < Rows.OF_PEOPLE or column.is_declared_key or column.is_digest:
        return None
    if not column.values or not (
        column.is_text or column.is_number or column.is_flag or column.is_date
    ):
        return None
    found = _of_a_date(column) if column.is_date else _of_each_person(column) or _of_a_fact(column)
    return found and found._replace(is_doubtful=True)


def _of_a_date(column: Evidence) -> Choice | None:
    is_a_persons = column.rows is Rows.PEOPLE and column.roles.isdisjoint(("stamp", "employment"))
    if is_a_persons and looks.span_generations(column.values):
        return Choice(("shift",), "its dates are as far apart as births")
    has_no_times = not any(":" in value for value in column.values)
    if is_a_persons and has_no_times and column.roles <= {"filler"}:
        return Choice(("shift",), "it is a date in a table of people")
    return None


def _of_each_person(column: Evidence) -> Choice | None:
    """What differs for each person leads back to them."""
    survey, values = column.survey, column.values
    if column.rows < Rows.PEOPLE or (survey.has_all and len(values) < 0.9 * survey.count):
        return None
    if column.is_text and looks.most(looks.URL, values):
        return Choice(("url",), "it is a link for each person")
    if column.is_text and column.is_prose(0.5):
        return Choice(("text",), "it is free text in a table of people")
    # A person's own key, and one to a known thing, may join tables where no key is declared.
    is_unknown = column.roles <= {"key", "filler", "value", "person"}
    if column.is_first_key or not is_unknown or all(word.roles for word in column.words):
        return None
    if len(values) > 10 and looks.most(
        looks.OUTSIDE_ID if column.is_key else looks.LONG_ID, values
    ):
        return Choice(("id",), "it looks like an id in another system")
    if len(values) > 10 and column.is_text and looks.are_logins(values):
        return Choice(("login",), "it looks like a handle for each person")
    return None


def _of_a_fact(column: Evidence) -> Choice | None:
    table = column.table
    if column.is_key or not column.roles.isdisjoint(("person", "by")):
        return None
    is_a_finding = table.subject == "health" and column.is_text and not column.is_number
    if (
        table.is_clinical
        and not _has_accounts(column)
        and (is_a_finding or not column.is_impersonal)
    ):
        return column.as_kind("health", "its table is about people's health")
    if column.is_impersonal:
        return None
    if table.subject in _OF_A_LIFE and (column.is_text and not column.is_flag):
        return Choice(column.rules_for_facts(), "its table is about people's lives")
    if column.rows is Rows.PEOPLE and _is_no_code(column):
        return Choice(column.rules_for_facts(), "it is in a table of people")
    return None


def _has_accounts(column: Evidence) -> bool:
    return column.table.has_any("password", "login", "token")


def _is_no_code(column: Evidence) -> bool:
    """An application reads the codes and numbers of its accounts. A survey has only answers."""
    is_varied = len(column.values) > 10 and not column.survey.has_few
    if column.is_text and is_varied and not column.is_number:
        return True
    if _has_accounts(column) or not column.table.has_any("sex", "age", "birth", "belief", "trait"):
        return column.is_text and looks.most(looks.WRITTEN, column.values)
    names = ("given_name", "surname", "full_name", "email", "phone")
    if column.table.has_any("sex", "age") and not column.table.has_any(*names):
        return True
    # A whole number may join tables where no key is declared, so only another of them will do.
    is_whole = all(map(str.isdigit, column.values))
    return not column.is_flag and (not is_whole or column.rules_for_facts() == ("category",))
