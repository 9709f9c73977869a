"""What the names of tables and columns say about signing in."""

import re
from collections.abc import Callable, Iterable

from dbsample.common.words import stem, words_of


def _stems(words: str) -> frozenset[str]:
    return frozenset(map(stem, words.split()))


def _named(pattern: str) -> Callable[[str, str], bool]:
    """A test of a column's whole name, after any prefix that it shares with its table."""
    whole = re.compile(pattern)

    def test(table: str, column: str) -> bool:
        words = words_of(column)
        return any(whole.fullmatch("".join(some)) for some in (words, _own_words(table, words)))

    return test


def _own_words(table: str, words: list[str]) -> list[str]:
    is_prefix = len(words) > 1 and (
        stem(words[0]) in _ACCOUNTS | _stems(" ".join(words_of(table)))
        or (len(words[0]) <= 3 and words[0][0] in table.lower() and words[0] not in _NO_PREFIXES)
    )
    return words[1:] if is_prefix else words


_NO_PREFIXES = {"new", "old", "tmp", "otp", "api", "app", "ftp", "sex", "job", "tax", "pay"}
_ACCOUNTS = _stems("user account admin administrator login identity credential principal auth")
_PEOPLE = _stems("member staff customer person employee operator agent client profile author")
_DETAILS = _stems("email mail address identity login alias credential password profile contact")
_MEMBERSHIPS = _stems(
    """role group member membership permission privilege right grant authority acl team access
    meta usermeta profile preference pref property setting option actor identity credential email
    claim tenant organization"""
)
_RECORDS = _stems(
    """log audit history event session token reset request invitation invite message post comment
    notification visit attempt former old archive backup bot queue"""
)
_SECOND_FACTOR = re.compile(r"^t?otp|twofa|2fa|^mfa|^tfa|multifactor|oathauth|webauthn")

is_password = _named(
    r"(?:(?:en)?crypted|hashed|salted)?(?:pass(?:word|wd|phrase)?|pwd?|pswd)"
    r"(?:hash(?:ed)?|digest|enc(?:rypted)?|strong|md5|sha\d*)?"
)
is_salt = _named(r"(?:(?:pass(?:word|wd)?|pwd?)(?:hash|strong)?)?salt")
is_algorithm = _named(r"(?:pass(?:word|wd)?|pwd?)(?:hash)?(?:algo(?:rithm)?|scheme)")
is_login = _named(
    r"(?:normalized|lower(?:ed)?)?(?:user(?:name|id)?|log[io]n(?:name|id)?|account(?:name)?|uname"
    r"|uid|handle|nick(?:name)?|screenname|name|identifier)(?:lower|canonical|normalized|clean)?"
)
is_address = _named(
    r"(?:normalized|lower(?:ed)?|primary)?(?:e?mail(?:addr(?:ess)?)?|address)"
    r"(?:lower|canonical|normalized)?"
)
is_removed = _named(r"(?:is)?(?:deleted|retired|removed|discarded)(?:at|on)?")
is_open = _named(r"(?:is)?(?:active|enabled|activated|approved)|canlogin")
is_closed = _named(r"(?:is)?(?:disabled|locked|blocked|banned|suspended)(?:at|on)?")
# All that decides whether an account may sign in, and what it may then do.
is_standing = _named(
    r"(?:is|email|password|passwd)?(?:status|state|active|enabled|activated|approved|disabled"
    r"|locked|blocked|banned|suspended|deleted|retired|confirmed|verified|authenticated|expires"
    r"|expired|changed|roles?|type|admin|staff|superuser|level|permissions|provider)"
    r"(?:at|on|until|id)?|accesslevel|prohibitlogin|logintype|canlogin|mustchangepass(?:word|wd)"
)


def is_second_factor(name: str) -> bool:
    words = words_of(name)
    return any(_SECOND_FACTOR.match("".join(words[at:])) for at in range(len(words))) or bool(
        re.search("(?i)2fa", name)
    )


def _has(table: str, stems: Iterable[str]) -> bool:
    return not _stems(" ".join(words_of(table))).isdisjoint(stems)


def likelihood(table: str) -> int:
    """How much a table's name says that it has the application's accounts, from 0 to 2."""
    last = stem("".join(words_of(table)[-1:]))
    if _has(table, _RECORDS):
        return 0
    return 2 if last in _ACCOUNTS or last.endswith("user") else int(last in _PEOPLE)


def has_details(table: str) -> bool:
    """Whether a table that refers to an account may have its address or its password."""
    return _has(table, _DETAILS) and not _has(table, _RECORDS)


def has_memberships(table: str) -> bool:
    return _has(table, _MEMBERSHIPS) and not (_has(table, _RECORDS) or is_second_factor(table))


def refers_to(parent: str, table: str, column: str) -> bool:
    """Whether a column's name is that of a key to the accounts, such as user_id or ug_user."""
    words = words_of(column)
    name = stem("".join(words_of(parent)[-1:]))
    return any(
        stem("".join(some).removesuffix("id")) == name for some in (words, _own_words(table, words))
    )


def names_the_doer(column: str) -> bool:
    """Whether a key says who made or changed a row, and not whose it is."""
    return _has(column, _stems("by creator author editor modifier inviter updater"))
