"""Tables of keys and values, such as settings, in which a row's key says what its value is."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import islice, takewhile

from dbsample.common.words import stem, words_of
from dbsample.data.frame import Column, pieces_of
from dbsample.data.pieces import PIECE_BYTES, Packed
from dbsample.data.spool import Spool
from dbsample.data.types import NESTED, Kind
from dbsample.masking import patterns
from dbsample.masking.columns import type_name
from dbsample.masking.shapes import Shape
from dbsample.masking.treatment import Case, Equals

MOST_KEYS = 2000  # of a table. The rarer ones beyond these are decided together.

_KEYS = """key k attribute attr property prop setting option param parameter variable var field
    preference pref clave cle schluessel schlussel chave chiave sleutel"""
# These are keys only beside a value of the same prefix, or in a table whose name says so.
_NAMES = "name label code tag path macro header nombre nom nome"
_VALUES = "value val v valor valeur wert valore waarde"
_PREFIXES = """str string text char int integer long num number numeric float double decimal bool
    boolean date datetime json blob binary raw old new default current encrypted"""
_TABLES = """setting option config configuration conf preference pref property prop parameter param
    attribute attr meta metadata variable var arg argument label tag field header env environment
    flag macro kv store extra info detail"""
_TABLE_STEMS = tuple(map(stem, _TABLES.split()))
_NAME = re.compile(r"[{$]{0,2}(?:[^\W\d]|[/.])[\w .:/?-]{0,99}\}?")
_NUMBERED = re.compile(r"\d{4}|(?:\d[^\W\d]*){6}")
_TEXT = r"'(?:[^'\\]|'')*+'"
_SIMPLE = re.compile(
    rf"""(?:(\w+)|"((?:[^"]|"")+)"|`([^`]+)`)"""
    rf"(?:\s*=\s*({_TEXT})|\s+IN\s*\(\s*({_TEXT}(?:\s*,\s*{_TEXT})*+)\s*\))",
    re.IGNORECASE,
)
_TEXTS = (Kind.TEXT, Kind.BINARY, Kind.MIXED)


def pairs_in(shape: Shape) -> dict[str, str]:
    """For each column of values, the column of their keys."""
    table = stem(max(shape.names, key=len).rpartition(".")[2])
    is_of_settings = any(word in table for word in _TABLE_STEMS if len(word) > 3)
    is_of_settings |= table.endswith(_TABLE_STEMS)
    words = {column.name: words_of(column.name) or [""] for column in shape.empty.columns}
    pairs = {}
    for column in shape.empty.columns:
        own = words[column.name]
        is_value = not set(_VALUES.split()).isdisjoint(own) or own[-1].endswith("value")
        if not is_value or column.type.kind in NESTED or own[-1] in ("id", "type"):
            continue
        prefix = re.sub("value.*", "", "".join(takewhile(lambda w: w not in _VALUES.split(), own)))
        ranks = {
            other.name: _rank(words[other.name], prefix, is_of_settings=is_of_settings)
            for other in shape.empty.columns
            if other.type.kind in _TEXTS and other.name != column.name
        }
        if any(ranks.values()):
            key = max(ranks, key=ranks.__getitem__)
            # `market_value` is a fact of its own, unlike `int_value` and `meta_value`.
            is_shared = "".join(words[key]).startswith(prefix) or stem(prefix) in table
            if is_shared or prefix in _PREFIXES.split() or stem(prefix) in _TABLE_STEMS:
                pairs[column.name] = key
    return pairs


def _rank(words: Sequence[str], prefix: str, *, is_of_settings: bool) -> int:
    """How likely the column of these words is to have the keys; 0 if it is not at all."""
    whole, keys, names = "".join(words), _KEYS.split(), _NAMES.split()
    if prefix and whole.removeprefix(prefix) in keys:
        return 4
    if whole in keys or (len(words) == 2 and words[0] in keys and words[1] in (*keys, *names)):
        return 3
    if whole.removeprefix(prefix) in names:
        return 2 if is_of_settings or stem(prefix) in _TABLE_STEMS else 0
    return int(is_of_settings and words[-1] in keys)


def text_of(cell: str, column: Column) -> str:
    """Bytes are read as UTF-8."""
    is_binary = column.type.kind is Kind.BINARY
    return bytes.fromhex(cell[2:]).decode(errors="replace") if is_binary else cell


def named_keys(keys: Column) -> tuple[dict[str, str], bool]:
    """The keys that are names and not data, each with its name; and whether there are others."""
    counts, has_others = Counter[str](), False
    for (piece,) in pieces_of([keys]):
        counts.update(piece.present)
        if len(counts) > 10 * MOST_KEYS:
            counts, has_others = Counter(dict(counts.most_common(5 * MOST_KEYS))), True
    found = ((cell, text_of(cell, keys).rstrip(" "), n) for cell, n in counts.most_common())
    # Several words that occur once may be anything, so they are not shown.
    likely = ((cell, name) for cell, name, count in found if count > 1 or " " not in name)
    named = list(islice((each for each in likely if is_a_name(each[1])), MOST_KEYS))
    return dict(sorted(named)), has_others or len(named) < len(counts)


def is_a_name(key: str) -> bool:
    return bool(_NAME.fullmatch(key)) and not (_NUMBERED.search(key) or patterns.is_data_key(key))


def values_by_key(
    keys: Column, values: Column, named: dict[str, str], spool: Spool | None
) -> Iterator[tuple[str | None, Column]]:
    """The values of each named key, and under None those of all others. Repeats may be dropped."""
    stored: defaultdict[str | None, Packed] = defaultdict(lambda: Packed(spool))
    waiting: defaultdict[str | None, dict[str, None]] = defaultdict(dict)

    def store() -> None:
        for key, texts in waiting.items():
            stored[key].add_piece(list(texts))
        waiting.clear()

    size = 0
    for some_keys, some in pieces_of([keys, values]):
        for key, text in zip(some_keys.texts, some.texts, strict=True):
            if text is not None:
                waiting[key if key in named else None][text] = None
                size += len(text) + 100
        if size > 4 * PIECE_BYTES:
            store()
            size = 0
    store()
    for key in [*named, None]:
        if key in stored:
            yield key, replace(values, texts=stored[key], objects=None)


def simple_condition(sql: str, shape: Shape, keys: Collection[str]) -> Equals | None:
    """`k = 'a'` and `k IN ('a', 'b')` on a column of text need no database."""
    if not (match := _SIMPLE.fullmatch(sql)):
        return None
    name = match[1] or match[3] or match[2].replace('""', '"')
    columns = [column for column in shape.empty.columns if column.name == name]
    texts = re.findall(_TEXT, match[4] or match[5])
    names = tuple(text[1:-1].replace("''", "'") for text in texts)
    if len(columns) != 1 or columns[0].type.kind not in _TEXTS:
        return None
    is_plain = re.search(r"(?i)char|text|clob|string|binary|blob|bytea", type_name(columns[0]))
    is_plain_enough = is_plain or name in shape.codes or name in keys
    return Equals(name, names, names) if is_plain_enough else None


def spell_as_the_rows_do(cases: Sequence[Case], keys: Column, shape: Shape) -> None:
    """Give the conditions on this column the cells that the database would find equal."""
    own = [(case, c) for case in cases if isinstance(c := case.condition, Equals)]
    own = [(case, condition) for case, condition in own if condition.column == keys.name]
    exact = {name for _, condition in own for name in condition.names}
    fold = _folded if _is_blind_to_case(keys, shape) else str
    wanted, cells = set(map(fold, exact)), defaultdict(set)
    for (piece,) in pieces_of([keys]):
        for cell in set(piece.present):
            text = text_of(cell, keys)
            if (text := text if text in exact else text.rstrip(" ")) in exact:
                cells[text, True].add(cell)
            elif fold(text) in wanted:
                cells[fold(text), False].add(cell)
    for case, condition in own:
        found = (cells[name, True] | cells[fold(name), False] for name in condition.names)
        case.condition = condition._replace(texts=tuple(sorted(set().union(*found))))


def _is_blind_to_case(column: Column, shape: Shape) -> bool:
    collation = column.native.collation.lower() if column.native else ""
    if shape.empty.engine in ("mysql", "mariadb") and column.type.kind is Kind.TEXT:
        return not collation.endswith(("_bin", "_cs"))
    return column.name in shape.case_blind or "nocase" in collation or "citext" in type_name(column)


def _folded(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
