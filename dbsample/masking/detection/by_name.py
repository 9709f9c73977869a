"""Choosing by the name of a column, or of its table. The values only have to agree."""

from dbsample.data.types import Kind
from dbsample.masking import patterns, person_names
from dbsample.masking.detection import looks
from dbsample.masking.detection.evidence import Choice, Evidence
from dbsample.masking.detection.hints import Hint, names_a_role
from dbsample.masking.detection.kinds import ANYTHING, KINDS, NUMBER, WORDS, Rows

_BY_TYPE = {
    **dict.fromkeys(["inet", "cidr", "inet4", "inet6"], "ip"),
    **dict.fromkeys(["macaddr", "macaddr8"], "device"),
    **dict.fromkeys(["point", "geometry", "geography"], "coordinates"),
}
# In a table that is named after a kind, the columns with these roles hold it.
_HOLDING = frozenset({"value", "filler", "token?", "writing", "website?"})
_LABELS = frozenset({"name?", "notes?"})
_SHORT = ("email", "phone", "handle", "account", "national_id", "city", "birth")
_DATED = ("birth", "life_event", "account")  # The last has the day on which a card expires.
_SECRETS = ("password", "token")
_PLACES = ("address", "city", "postcode")


def by_type(column: Evidence) -> Choice | None:
    kind = _BY_TYPE.get(column.type_name.partition("(")[0].lower(), "")
    if kind and column.rows >= KINDS[kind].within:
        return Choice(KINDS[kind].rules, f"its type is for {KINDS[kind].what}")
    return None


def by_own_name(column: Evidence) -> Choice | None:
    for hint in column.hints:
        if _counts(column, hint) and fits(column, hint):
            why = f"its name is for {KINDS[hint.kind].what}"
            return column.as_kind(hint.kind, why, is_doubtful=not hint.is_plain)
    return None


def _counts(column: Evidence, hint: Hint) -> bool:
    """Whether it is a person's, in this table."""
    table = column.table
    if hint.names_a_person:
        return True
    if hint.names_a_thing:
        return KINDS[hint.kind].within is Rows.THINGS
    if not hint.is_weak:
        return column.rows >= KINDS[hint.kind].within
    if hint.kind in ("region", "house"):  # A `state` is mostly that of a workflow.
        return column.rows >= Rows.OF_PEOPLE and table.has_any(*_PLACES)
    if hint.kind == "coordinates":
        return column.rows >= Rows.OF_PEOPLE and table.has_any("coordinates")
    if hint.kind == "name" and column.rows is Rows.OF_PEOPLE and table.has_any("email", "phone"):
        return True
    if hint.kind in ("health", "notes") and table.is_clinical:
        return True
    return column.rows is Rows.PEOPLE or hint.kind == table.subject


def fits(column: Evidence, hint: Hint) -> bool:
    """Whether the type and the values can be of that kind."""
    personal = KINDS[hint.kind]
    if column.is_date and hint.kind not in _DATED:
        return False
    if personal.form is ANYTHING:
        # A key to a list of religions tells as much as the religion would.
        tells = personal.is_sensitive and (not hint.is_weak or hint.kind == "belief")
        return tells or not (column.is_key or column.is_digest)
    if column.is_flag and (personal.form is not NUMBER or column.type is Kind.BOOLEAN):
        return False
    if column.is_key and hint.is_weak and (column.is_number or column.is_digest):
        return hint.kind == "token" and column.is_text and not column.is_number
    return _fits_text(column, hint) if column.is_text else _fits_another_type(column, hint)


def _fits_another_type(column: Evidence, hint: Hint) -> bool:
    if column.type not in KINDS[hint.kind].form.types or column.is_reference:
        return False
    if hint.kind in (*_SECRETS, "handle", "account") and not hint.is_plain:
        return False
    return column.type is Kind.UUID or not column.values or column.has_form(hint.kind)


def _fits_text(column: Evidence, hint: Hint) -> bool:
    """A plain name is believed whatever the values are. Another needs them to agree."""
    kind, values = hint.kind, column.values
    if kind == "name" and not hint.is_plain:
        return bool(looks.rule_of_names(values, are_expected=True))
    if not values:
        is_a_note = kind == "grade" and "notes" in column.roles  # In German it is both.
        return (hint.is_plain or not hint.is_weak) and not is_a_note
    if kind == "login" and not hint.is_last and looks.most(looks.HAS_A_PATH, values):
        return False
    if kind == "login" and not hint.is_plain:
        return column.are_logins() or looks.are_logins(values)
    if hint.is_weak and kind != "photo" and column.are_shared_links():
        return False
    if hint.is_weak and kind in ("notes", "login") and column.are_codes():
        return False
    if kind == "handle" and (column.is_number or column.is_digest):
        return hint.is_plain
    if kind in _SHORT and not hint.is_plain and column.is_prose(0.5):
        return False
    # A secret may be any word, and it does not matter whose it is.
    is_believed = hint.is_last and not hint.is_weak and (hint.is_plain or kind in _SECRETS)
    is_believed &= KINDS[kind].form is not WORDS and kind not in ("grade", "address")
    return is_believed or column.has_form(kind) or looks.most(looks.IMAGE, values)


def by_role(column: Evidence) -> Choice | None:
    """A column such as `created_by` or `owner` holds names or logins, unless it holds keys."""
    if not (names_a_role(column.words) and column.is_text) or column.is_flag:
        return None
    values, why = column.values, "its name says who, and it holds names or logins"
    if column.are_logins() and not column.is_number:
        return Choice(("login",), why)
    if "adjective" in column.roles and looks.most(looks.CODE, values):  # as `default_editor`
        return None
    if whole := column.whole_rule():
        return Choice((whole,), f"it holds {patterns.NAMES[whole]}")
    if looks.are_logins(values) or ("by" in column.roles and looks.most(looks.LOGIN, values)):
        return Choice(("login",), why, is_doubtful=column.is_key)
    if column.is_key:
        return None
    if not values:
        return Choice(("login",), "its name says who", is_doubtful=True)
    if looks.most(looks.WRITTEN, values) and not looks.most(person_names.is_common_word, values):
        return Choice(("person",), why)
    rule = looks.rule_of_names(values, are_expected=True)
    return Choice((rule,), why) if rule else None


def by_table(column: Evidence) -> Choice | None:
    table, roles = column.table, column.roles
    if table.has_letters and column.is_text and not (column.is_flag or column.is_key):
        is_written = not roles.isdisjoint(("writing", "letter", "notes?"))
        if is_written and "about" not in roles:
            return Choice(("text",), "it is what a person wrote")
    if not (table.subject and column.words) or column.is_reference:
        return None
    is_described = table.subject in ("health", "trait", "notes", "name", "full_name")
    holding = _HOLDING | _LABELS if is_described else _HOLDING
    holds_it = all(word.roles & holding for word in column.words)
    holds_it |= table.subject == "grade" and not roles and column.is_number
    # One amount of a payslip gives the others away.
    is_an_amount = column.is_number and roles.isdisjoint(
        ("key", "time", "stamp", "about", "person")
    )
    holds_it |= table.subject == "pay" and is_an_amount and not column.is_key
    hint = Hint(table.subject, is_weak=False, is_plain=not column.values)
    if holds_it and fits(column, hint):
        return column.as_kind(table.subject, f"its table is named for {KINDS[table.subject].what}")
    return None
