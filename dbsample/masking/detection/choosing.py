"""The choice for one column, key or path: the first sign that it is personal decides."""

from collections.abc import Iterable

from dbsample.data.types import Kind
from dbsample.masking import patterns
from dbsample.masking.detection import by_name, by_values, looks
from dbsample.masking.detection.evidence import Choice, Evidence
from dbsample.masking.detection.hints import roles_in
from dbsample.masking.detection.kinds import KINDS, Rows
from dbsample.masking.detection.meaning import Table
from dbsample.masking.detection.names import words
from dbsample.masking.detection.survey import Survey
from dbsample.options.mask_rules import INSIDE

_SIGNS = (
    by_name.by_type,
    by_name.by_own_name,
    by_name.by_role,
    by_name.by_table,
    by_values.by_each_value,
    by_values.by_all_values,
    by_values.by_parts,
    by_values.by_company,
)


def is_sensitive(name: str, table: Table, codes: Iterable[str] = ()) -> bool:
    """Whether it tells of health, race, religion, sex or the like, by its name or its codes."""
    survey = Survey()
    survey.add(list(codes), search=False)
    column = Evidence(name, table, Kind.TEXT, survey)
    if table.is_clinical and not column.is_key:
        # There, only the known words of a workflow are harmless.
        coded = roles_in([word for code in column.values for word in words(code)])
        if not all(word.roles for word in column.words) or coded & {"health", "birth?"}:
            return True
    return choice(column).is_sensitive


def choice(column: Evidence) -> Choice:
    found = next(filter(None, (sign(column) for sign in _SIGNS)), None) or _left(column)
    if column.survey.sealed and INSIDE in found.rules:
        found = found._replace(rules=("file",), why=f"{found.why}, in {column.survey.sealed}")
    rules = tuple(dict.fromkeys([*found.rules, *column.rules_by_look()]))
    return found._replace(rules=rules, is_flag=column.is_flag)


def _left(column: Evidence) -> Choice:
    for hint in column.hints:
        if not hint.is_weak and by_name.fits(column, hint):
            why = f"its name is for {KINDS[hint.kind].what}, but nothing ties it to a person"
            return Choice(column.rules_for(hint.kind), why, is_personal=False, is_doubtful=True)
    why, is_doubtful = _why_left(column)
    return Choice((), why, is_personal=False, is_doubtful=is_doubtful)


def _why_left(column: Evidence) -> tuple[str, bool]:
    """The reason, and whether it might be personal all the same."""
    rows, values, survey = column.rows, column.values, column.survey
    is_a_persons = rows is Rows.PEOPLE and not column.is_impersonal
    if column.is_flag:
        return "it is a flag", is_a_persons
    if survey.found:
        return f"some of its values may have {patterns.NAMES[survey.found[-1]]}", True
    if column.is_key and (not (column.is_text and values) or looks.most(looks.ONE_WORD, values)):
        return "it looks like a key", False
    if "stamp" in column.roles and (not column.is_text or column.is_date or column.is_number):
        return "it is the row's own time", False
    is_plain = looks.share(looks.DATE, values) == 1 or looks.share(looks.DECIMAL, values) == 1
    if is_plain or not column.is_text:
        if column.is_date:
            return "it looks like the time of an event", rows >= Rows.OF_PEOPLE
        is_unknown = rows > Rows.THINGS and not column.is_impersonal
        return "nothing says that it is personal", is_unknown and column.roles != {"value"}
    if (survey.has_few or "about" in column.roles) and looks.share(looks.CODE, values) == 1:
        return "it holds a few codes", is_a_persons
    return "nothing in it looks personal" if values else "it has no values to go by", True
