"""What a table is for, as far as its name and the names of its columns tell."""

import re

from dbsample.common.words import stem, words_of
from dbsample.engines.base.dialect import Table
from dbsample.engines.base.schema import Schema

# For the last word of a table's name: what one of its columns must be named like, if the word has
# other meanings too. A table of jobs may be a job board's.
_PASSING = {
    "(?<!b)(?<!cata)(?<!back)(?<!dia)(?<!ana)log(s|ging|entry|entries)?|audits?": "",
    "^journal|^trail": "^action$|^params$|user",
    "cache\\w*|queues?|outbox|nonces?|otks": "",
    "tokens?": "token|key|value|secret|hash|digest|expir",
    "sessions?": "session_?(data|key|value)|expir|token|payload|last_?activ|agent|^sid$|^data$",
    "jobs?|tasks?": "attempts|payload|queue|locked_|handler|cmd|traceback",
}
_OF_MIGRATIONS = re.compile(r"migrat|change_?log|update_?log|schema_?(version|history)|db_?version")
_OF_SETTINGS = re.compile(
    r"setting|config|option|^pref|propert(y|ies)$|permission|role|^(site|group|locale|workflow|menu)|"
    r"^translation|^i18n|counter|sequence|stats$|^system|^ids$|flag|feature"
)
_OF_RIGHTS = {*map(stem, ("roles", "permissions", "privileges", "menus"))}
_OF_PEOPLE = {*map(stem, ("users", "people", "accounts", "employees", "staff", "customers"))}
_OF_PEOPLE |= {*map(stem, ("members", "authors", "contacts", "patients", "clients", "students"))}
_PERSONAL = re.compile(r"e_?mail(_?address)?$|passw(or)?d|phone|birth|(first|last|sur)_?name")


def is_passing(table: Table, schema: Schema) -> bool:
    """Whether it is a log, a queue, a cache or a table of login tokens."""
    words, columns = words_of(table.name) or [""], schema.tables[table].columns
    ending = "".join(words[-2:]) if words[-1] in ("entry", "entries") else words[-1]
    if of_migrations(table):
        return False
    return (
        words[0] == "log"
        or any("cache" in word for word in words[:-1] if word != "cached")
        or any(
            re.search(f"(?:{name})$", ending) and any(re.search(column, c.lower()) for c in columns)
            for name, column in _PASSING.items()
        )
    )


def of_migrations(table: Table) -> bool:
    return bool(_OF_MIGRATIONS.search(table.name.lower()))


def of_settings(table: Table) -> bool:
    return any(map(_OF_SETTINGS.search, words_of(table.name)[-2:]))


def of_rights(table: Table, schema: Schema) -> bool:
    """Whether it says what may be done, as tables of roles, permissions and menus do."""
    is_named = not _OF_RIGHTS.isdisjoint(map(stem, words_of(table.name)[-2:]))
    has_grants = any(words_of(c)[:1] == ["can"] for c in schema.tables[table].columns)
    return (is_named or has_grants) and not of_people(table, schema)


def of_people(table: Table, schema: Schema) -> bool:
    columns = schema.tables[table].columns
    is_named = stem("".join(words_of(table.name)[-1:])) in _OF_PEOPLE
    return is_named or sum(bool(_PERSONAL.search(column.lower())) for column in columns) > 1
