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
_SHORT = ("email", "phone", "login", "handle", "account", "national_id", "city", "birth")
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
    """Whether the values can be of that kind. A plain name is believed more readily."""
    personal, values = KINDS[hint.kind], column.values
    if column.is_date and personal.rules != ("shift",) and hint.kind != "account":
        return False
    if personal.form is ANYTHING:
        is_a_key = column.is_key or column.is_digest
        return not is_a_key or (
            personal.is_sensitive and (not hint.is_weak or hint.kind == "belief")
        )
    if column.is_flag and (personal.form is not NUMBER or column.type is Kind.BOOLEAN):
        return False
    if column.is_key and hint.is_weak and (column.is_number or column.is_digest):
        return hint.kind == "token" and column.is_text and not column.is_number
    if not column.is_text:
        if column.type not in personal.form.types or column.is_reference:
            return False
        if hint.kind in ("password", "token", "handle", "account") and not hint.is_plain:
            return False
        if hint.kind == "device" and column.type is not Kind.UUID:
            return False
        return column.type is Kind.UUID or not values or column.has_form(hint.kind)
    if hint.kind == "name" and not hint.is_plain:
        return bool(looks.rule_of_names(values, are_expected=True))
    if not values:
        is_a_note = hint.kind == "grade" and "notes" in column.roles  # In German it is both.
        return (hint.is_plain or not hint.is_weak) and not is_a_note
    if not hint.is_plain and hint.kind in _SHORT and column.is_prose(0.5):
        return False
    if hint.kind == "login" and not hint.is_plain:
        return column.are_logins() or looks.are_logins(values)
    if hint.kind == "handle" and (column.is_number or column.is_digest):
        return hint.is_plain
    if hint.kind == "login" and not hint.is_last and looks.most(looks.HAS_A_PATH, values):
        return False
    # A secret may be any word, so whose it is need not be known.
    is_believed = hint.is_last and not hint.is_weak and (hint.is_plain or hint.kind in _SECRETS)
    is_believed &= personal.form is not WORDS and hint.kind != "grade"
    return is_believed or column.has_form(hint.kind) or looks.most(looks.IMAGE, values)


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
    holds_it |= table.subject in ("pay", "grade") and not roles and column.is_number
    hint = Hint(table.subject, is_weak=False, is_plain=not column.values)
    if holds_it and fits(column, hint):
        return column.as_kind(table.subject, f"its table is named for {KINDS[table.subject].what}")
    return None
