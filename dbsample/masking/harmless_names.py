"""What the names of a table's columns say of keys, flags, timestamps and frameworks."""

from collections import Counter
from collections.abc import Container

from dbsample.common.words import stem, words_of
from dbsample.masking.shapes import Shape


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_IDS = _words("id pk rowid oid uuid guid")
# Before `_id`, these name a row's part in another, whatever the table of that row is called.
_ROLES = _words("""parent child root by owner author creator editor assignee sender recipient
    object target source from to next previous prev manager supervisor latest""")
# Whoever knows the random id of a row in such a table may have its rights.
_OF_SECRETS = "session token reset invitation invite confirmation verification secret credential"
_OF_FLAGS = _words("""is has can was allow allows use show enable enabled disabled active flag
    deleted hidden visible locked public published verified confirmed approved archived required
    admin staff superuser default live draft aktiv activo actif ativo attivo""")
_ENGLISH = _words("""name first last email phone password user status type title address city
    country created updated description number birth customer account""")
_CHANGES = _words("""created create creation inserted insert added updated update modified modify
    modification changed edited deleted archived discarded applied registered joined touched
    timestamp ts ctime mtime createdat updatedat deletedat createdon updatedon createdate
    modifieddate lastupdate lastupdated lastmodified timecreated timemodified datecreated
    datemodified erstellt geaendert aktualisiert creacion actualizacion modificacion creado
    actualizado criacao criado atualizado""")
_OF_TIMES = _words("at on date time datetime dt last latest gmt utc row record am fecha de em data")
# The columns of the tables in which frameworks keep their migrations and their types.
_OF_FRAMEWORKS = _words("""id app name applied label model domain content type codename version key
    value created updated at on num installed rank description script checksum execution time
    success filename dateexecuted orderexecuted exectype md5sum comments tag liquibase contexts
    labels deployment locked lockgranted finished migration logs rolled back started steps count
    batch index is timestamp database schema table migrationid productversion product context
    contextkey tstamp executed hash run total error stmt partial hashes operator start end
    breakpoint dirty class inserted""")


class TableNames:
    def __init__(self, shape: Shape) -> None:
        self._shape, names = shape, shape.empty.names
        words = [words_of(name) or [""] for name in names]
        self._stems = set(map(stem, names))
        firsts = Counter(each[0] for each in words)
        shared = [word for word, count in firsts.items() if 2 * count > max(len(names), 2)]
        self._prefixes = {stem(word) for name in (*shape.names, *shared) for word in words_of(name)}
        english = sum(not _ENGLISH.isdisjoint(each) for each in words)
        self._are_english = english >= len(names) / 5 or len(names) < 3

    def is_understood(self, name: str) -> bool:
        """Whether it is likely to be English, in which sensitive words are known best."""
        return name.isascii() and (self._are_english or is_named_as_a_flag(name))

    def is_own_key(self, name: str) -> bool:
        shape = self._shape
        is_named = any(is_named_as_id(name, table) for table in shape.names)
        if name in shape.counters:  # In SQLite, every primary key of integers is a counter.
            return is_named or shape.empty.engine != "sqlite" or name.lower().endswith("id")
        return is_named and (name in shape.primary_key or not shape.primary_key)

    @property
    def has_secret_ids(self) -> bool:
        return stem(max(self._shape.names, key=len)).endswith(tuple(map(stem, _OF_SECRETS.split())))

    def referred_to(self, name: str, tables: Container[str]) -> str | None:
        """The stem of a table, as `orders` is for `order_id`; or "" for a row of any table.

        Where the names have a prefix, they need no `id`, as in `post_author`.
        """
        *before, last = words_of(name) or [""]
        if last.endswith("id") and stem(last[:-2]) in tables:
            before.append(last[:-2])
        elif last not in _IDS:
            if not (before and stem(before[0]) in self._prefixes):
                return None
            before = [*before[1:], last]
        stems = (stem("_".join(before[start:])) for start in range(len(before)))
        if table := next((each for each in stems if each in tables), None):
            return table
        is_polymorphic = last in _IDS and self.has_beside(name, "type")
        return "" if is_polymorphic or not _ROLES.isdisjoint(before[-1:]) else None

    def has_beside(self, name: str, last_word: str) -> bool:
        """Whether a column is named as this one is, but for its last word."""
        before = words_of(name)[:-1]
        return bool(before) and stem("_".join([*before, last_word])) in self._stems

    def is_a_stamp(self, name: str) -> bool:
        """As `created_at` is, and `post_modified` in a table of posts, but not `born_at`."""
        words = words_of(name)
        if words[1:] and words[0] not in _CHANGES and stem(words[0]) in self._prefixes:
            words = words[1:]
        return not _CHANGES.isdisjoint(words) and (_CHANGES | _OF_TIMES).issuperset(words)


def is_bookkeeping(shape: Shape, name: str) -> bool:
    """Not so for who ran a migration, nor in a table that has only the name of a framework's."""
    names = shape.empty.names if shape.is_bookkeeping else ()
    known = [each for each in names if _OF_FRAMEWORKS.issuperset(words_of(each))]
    return name in known and len(known) >= 0.6 * len(names)


def is_named_as_a_flag(name: str) -> bool:
    return not _OF_FLAGS.isdisjoint(words_of(name))


def is_named_as_id(name: str, table: str) -> bool:
    """As `id`, `order_id`, `orderid` and `id_order` are in `shop_orders`."""
    words, table = words_of(name), stem(table.rpartition(".")[2])
    if len(words) == 1 and words[0] not in _IDS and words[0].endswith("id"):
        words = [words[0][:-2], "id"]
    rest = "".join(stem(word) for word in words if word not in _IDS)
    return not _IDS.isdisjoint(words) and (not rest or (len(rest) > 1 and table.endswith(rest)))
