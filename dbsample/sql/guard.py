"""Refusing SQL that is not one query that only reads.

Each engine's read-only mode is the real protection. This check words the refusal well, and
stops what such a mode lets through, like a call that ends other sessions.
"""

import re
from dataclasses import dataclass
from itertools import chain, pairwise

from dbsample.common.messages import option
from dbsample.sql.lexer import Syntax, Token, tokens

_QUERIES = {"SELECT", "WITH", "VALUES", "TABLE", "FROM", "PIVOT", "UNPIVOT"}
_WRITES = {"INSERT", "UPDATE", "DELETE", "MERGE", "REPLACE"}
_COMMANDS = _WRITES | set(
    re.findall(
        r"\w+",
        """ABORT ADD ALTER ANALYZE ATTACH BEGIN CACHE CALL CHECKPOINT CLEAR CLUSTER COMMENT COMMIT
        COPY CREATE DEALLOCATE DECLARE DESC DESCRIBE DETACH DISCARD DO DROP END EXEC EXECUTE EXPLAIN
        EXPORT FLUSH GRANT IMPORT INSTALL KILL LISTEN LOAD LOCK MSCK NOTIFY OPTIMIZE PRAGMA PREPARE
        REASSIGN REFRESH REINDEX RELEASE RENAME REPAIR RESET REVOKE ROLLBACK SAVEPOINT SET SHOW
        START TRUNCATE UNCACHE USE VACUUM""",
    )
)
_STACKED = set(
    re.findall(
        r"\w+",
        """ALTER BACKUP COMMIT CREATE DBCC DELETE DENY DISABLE DROP EXEC EXECUTE GRANT INSERT KILL
        MERGE RECONFIGURE RESTORE REVOKE SHUTDOWN TRUNCATE UPDATE""",
    )
)
_ALSO_FUNCTIONS = {"INSERT", "MERGE", "TRUNCATE"}  # as statements, these take no "(" next
_ONLY_READS = "dbsample only reads: give it one SELECT, WITH or VALUES query, or a table's name."
_SETTINGS = (
    "Before the query, a file may have BEGIN, USE, SET search_path, SET TIME ZONE, and SET @name "
    f"or \\set with a literal. Remove this, or make it an option of {option('--db')}. Pass values "
    f"with {option('-p')}."
)
_WAYS_OUT = {
    **dict.fromkeys(["BEGIN", "DECLARE", "PRAGMA", "SET", "START", "USE"], _SETTINGS),
    "CREATE": f"{_ONLY_READS} Write a temporary table as a WITH clause.",
}


@dataclass(frozen=True)
class GuardRules:
    syntax: Syntax
    harmful_calls: str = ""  # a pattern for functions that act even in a read-only session
    # Whether the engine is made to parse the text as a query. An unknown first word can then go
    # through, and a typo gets the engine's own message.
    parsed_as_query: bool = True
    needs_semicolons: bool = True  # SQL Server runs `SELECT 1 DROP TABLE t` as two statements


class Refusal(Exception):
    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


def extent(sql: str, rules: GuardRules, *, condition: bool = False) -> tuple[int, int]:
    """Where the query (or the `condition`) lies in the text, less closing semicolons and comments.

    The range is empty if there is no code. Raises `Refusal`.
    """
    start = end = depth = 0
    closed, in_query = False, condition
    before = previous = Token("mark", "", 0)
    for token, following in pairwise(chain(tokens(sql, rules.syntax), [previous])):
        if token.text == ";":
            closed = bool(end)
            start = start if end else token.end
            continue
        if closed:
            raise Refusal(f"there is more than one statement. {_ONLY_READS}", token.start)
        if token.kind == "client" or (token.text == "\\" and following.text != "N"):  # \N is NULL
            raise Refusal(f"a client's backslash command is not SQL. {_SETTINGS}", token.start)
        if token.text == "(":
            depth += 1
            _check_call(previous, rules)
        elif token.text == ")":
            depth -= 1
            if depth < 0:
                raise Refusal('this ")" closes nothing: check the parentheses.', token.start)
        elif not in_query:
            _check_opening(token, rules)
            in_query = True
        elif token.kind == "word" and previous.text != ".":
            _check_word(token, previous, before)
            word = token.text.upper()
            is_call = following.text == "(" and word in _ALSO_FUNCTIONS
            if not rules.needs_semicolons and word in _STACKED and not is_call:
                raise Refusal(
                    f"{word} may begin a second statement. If it's a name, quote it.",
                    token.start,
                )
        before, previous, end = previous, token, token.end
    return start, max(start, end)


def _check_opening(token: Token, rules: GuardRules) -> None:
    word = token.text.upper()
    if word in _COMMANDS or not (word in _QUERIES or rules.parsed_as_query):
        way_out = _WAYS_OUT.get(word, _ONLY_READS)
        raise Refusal(f"{word[:40]} does not begin a query. {way_out}", token.start)


def _check_word(token: Token, previous: Token, before: Token) -> None:
    word, last = token.text.upper(), previous.text.upper()
    if (word == "INTO" and last != "AS") or (last, word) == ("INSERT", "OVERWRITE"):
        writer = previous if last in _WRITES else token
        raise Refusal(f"{writer.text.upper()} would write. {_ONLY_READS}", writer.start)
    # A write opens a CTE or follows the last one. An alias or a column named "delete" does neither.
    opens_cte = last == "(" and before.text.upper() in ("AS", "MATERIALIZED")
    if opens_cte and word in _WRITES:
        raise Refusal(f"{word} would write. {_ONLY_READS}", token.start)
    if before.text == ")" and (last == "UPDATE" or (last, word) == ("DELETE", "FROM")):
        raise Refusal(f"{last} would write. {_ONLY_READS}", previous.start)
    if (last == "FOR" and word in ("UPDATE", "SHARE")) or (before.text.upper(), last) == (
        "LOCK",
        "IN",
    ):
        raise Refusal("the query would lock rows: remove its locking clause.", previous.start)


def _check_call(name: Token, rules: GuardRules) -> None:
    function = name.text.strip('"`').lower()
    if rules.harmful_calls and re.fullmatch(rules.harmful_calls, function):
        raise Refusal(
            f"{function}() can act on the server even within a query: remove the call.",
            name.start,
        )
