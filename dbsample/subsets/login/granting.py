"""Changing the rows of a subset so that its one account can sign in."""

import os
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

from dbsample.common.errors import OutputError, UsageError, some_of
from dbsample.common.messages import option
from dbsample.common.monitor import Incomplete
from dbsample.data.frame import Column, Frame, changed_in_pieces, pieces_of
from dbsample.data.spool import Spool
from dbsample.data.types import DATES, NUMBERS, Kind
from dbsample.engines.base.dialect import Table
from dbsample.subsets.login import names
from dbsample.subsets.login.accounts import Account, Cell, Row, readable
from dbsample.subsets.login.hashing import Hashed, hashed_like
from dbsample.subsets.plan import SubsetPlan

if TYPE_CHECKING:
    from dbsample.masking.masker import Masker

PASSWORD_VARIABLE = "DBSAMPLE_LOGIN_PASSWORD"

Frames = Mapping[Table | None, Frame]
Edits = dict[tuple[Table | None, str], dict[int, str | None]]  # by column and row, the new text

_SCHEMES_TRIED = 10
_SHORTEST_MASK = 6  # that is not in a text by chance
_LONGEST_PLAIN = 19  # No hash is this short, apart from that of DES.
# The rules under which a value that equals the login is that login. Under others it may be, say,
# somebody else's password.
_OF_LOGINS = {"login", "username", "mailbox", "email", "keep", "inside"}


class Login:
    """Making one hashes the password, so that what is wrong with it shows before the scan."""

    def __init__(self, account: Account, plan: SubsetPlan, *, is_rehearsal: bool) -> None:
        self._account, self._schema, self._is_rehearsal = account, plan.schema, is_rehearsal
        for row, _ in filter(None, [Cell(account.own, ""), *account.logins, account.password]):
            if row.table in plan.wanted.skipped:
                raise UsageError(
                    f"{option('--login')} needs {plan.label(row.table)}, which {option('--skip')} "
                    "leaves empty: drop one."
                )
        given = os.environ.get(PASSWORD_VARIABLE)
        self._password, self._is_random = given or secrets.token_urlsafe(15), not given
        self._hashed = self._hash() if account.password else None
        self._kept: list[str] = []  # the labels of the columns that stay real in spite of a mask
        self._second_factors: list[str] = []
        self._devices: list[str] = []
        self.spared = [text for row, name in account.logins if (text := row.text(name))]

    def _hash(self) -> Hashed | None:
        """An account that cannot sign in has no hash, and takes the scheme of the others."""
        assert self._account.password
        row, name = self._account.password
        salt = next((row.text(each) or "" for each in row.having(names.is_salt)), None)
        algorithm = "".join(row.text(each) or "" for each in row.having(names.is_algorithm))
        hashes = [text for text in self._account.hashes if text[0] != "!" and len(text) > 2]
        tried = (hashed_like(old, self._password, salt, algorithm) for old in hashes)
        new = next(filter(None, islice(tried, _SCHEMES_TRIED)), None)
        if not new and hashes and max(map(len, hashes)) <= _LONGEST_PLAIN:
            new = Hashed(self._password, "plain text", is_guess=True)
        size = row.column(name).type.size
        if new and size and len(new.text) > size:
            raise UsageError(
                f"the password for {option('--login')} does not fit "
                f"{self._label(row.table, name)}. Set {PASSWORD_VARIABLE} to one of at most "
                f"{size} characters."
            )
        return new

    def granted(
        self, real: Frames, new: Frames, masker: "Masker[Table | None] | None", spool: Spool | None
    ) -> dict[Table | None, Frame]:
        """`new` has the rows after their masks, if there are any."""
        if self._is_rehearsal:
            return dict(new)
        edits: Edits = {}
        own, password = self._account.own, self._account.password
        if masker:
            self._keep_logins(real, new, masker, edits)
            self._keep_standing(real, new, masker, edits)
        for row in [own, *([password.row] if password and password.row is not own else [])]:
            self._drop_second_factor(row, self._index(row, real), edits)
        if password and self._hashed:
            row, index = password.row, self._index(password.row, real)
            for name in row.having(names.is_algorithm):
                self._keep(Cell(row, name), real, new, edits)
            salts = row.having(names.is_salt) if self._hashed.salt is not None else ()
            values = {password.name: self._hashed.text, **dict.fromkeys(salts, self._hashed.salt)}
            for name, text in values.items():
                edits.setdefault((row.table, name), {})[index] = _stored(text, row.column(name))
        self._devices = [
            self._schema.label(table)
            for table, frame in new.items()
            if table and frame.length and names.is_second_factor(table.name)
        ]
        return {
            table: replace(
                frame,
                columns=[_edited(c, edits.get((table, c.name)), spool) for c in frame.columns],
            )
            for table, frame in new.items()
        }

    def _keep_logins(
        self, real: Frames, new: Frames, masker: "Masker[Table | None]", edits: Edits
    ) -> None:
        """Wherever a login was masked as one, it is put back."""
        masks = {}
        for cell in self._account.logins:
            mask = self._masked(cell, real, new)
            masks[(cell.row.text(cell.name) or "").strip().casefold()] = readable(
                mask, cell.row.column(cell.name)
            )
            self._keep(cell, real, new, edits)
        for table, frame in real.items():
            for old, column in zip(frame.columns, new[table].columns, strict=True):
                treatment = masker.treatments.get(place := (table, old.name))
                if column is old or not treatment or names.is_password("", old.name):
                    continue
                rules = {rule for _, _, rule in treatment.each_rule() if isinstance(rule, str)}
                is_of_logins = rules <= _OF_LOGINS or names.is_login(
                    table.name if table else "", old.name
                )
                if found := dict(_with_logins(old, column, masks, is_of_logins)):
                    edits.setdefault(place, {}).update(found)

    def _keep_standing(
        self, real: Frames, new: Frames, masker: "Masker[Table | None]", edits: Edits
    ) -> None:
        """A status or a role that `auto` or `all` masked would lock the account out."""
        own = self._account.own
        has_a_town = any("city" in name.lower() for name in own.frame.names)
        for name in own.having(names.is_standing):
            treatment = masker.treatments.get((own.table, name))
            is_a_place = has_a_town and name.lower().endswith("state")
            if treatment and not (treatment.is_given() or is_a_place):
                self._keep(Cell(own, name), real, new, edits)

    def _keep(self, cell: Cell, real: Frames, new: Frames, edits: Edits) -> None:
        row, name = cell
        if (text := row.column(name).texts[0]) != self._masked(cell, real, new):
            edits.setdefault((row.table, name), {})[self._index(row, real)] = text
            self._kept.append(self._label(row.table, name))

    def _masked(self, cell: Cell, real: Frames, new: Frames) -> str | None:
        frame = new[cell.row.table]
        return frame.columns[frame.names.index(cell.name)].texts[self._index(cell.row, real)]

    def _drop_second_factor(self, row: Row, index: int, edits: Edits) -> None:
        """Nobody who uses the copy has the account's phone."""
        not_null = self._schema.tables[row.table].not_null
        for name in filter(names.is_second_factor, row.frame.names):
            column = row.column(name)
            kind = column.type.kind
            if kind is Kind.BOOLEAN or kind in NUMBERS:
                off: str | None = {"t": "f", "true": "false"}.get(row.text(name) or "", "0")
            else:
                off = _stored("", column) if name in not_null else None
            is_possible = off is None or kind not in (*DATES, Kind.JSON, Kind.ARRAY, Kind.UUID)
            if row.is_set(name) and is_possible:
                edits.setdefault((row.table, name), {})[index] = off
                self._second_factors.append(self._label(row.table, name))

    def _index(self, row: Row, real: Frames) -> int:
        wanted, start = tuple(row.column(name).texts[0] for name in row.key), 0
        frame = real.get(row.table)
        columns = [frame.columns[frame.names.index(name)] for name in row.key] if frame else []
        for piece in pieces_of(columns):
            keys = list(zip(*(column.texts for column in piece), strict=True))
            if wanted in keys:
                return start + keys.index(wanted)
            start += len(keys)
        raise OutputError(
            f"the account of {option('--login')} is not among the rows of "
            f"{self._schema.label(row.table)}, which changed while it was read."
        )

    def _label(self, table: Table, name: str) -> str:
        return f"{self._schema.label(table)}.{name}"

    def notes(self) -> Iterator[str]:
        """Once the subset is written. The last has the password, if that is a random one."""
        own, password, hashed = self._account.own, self._account.password, self._hashed
        if self._kept:
            yield f"of the account of {option('--login')}, these stay real: {', '.join(self._kept)}"
        if self._second_factors:
            yield f"its second factor is turned off: {', '.join(self._second_factors)}"
        if self._devices:
            yield Incomplete(
                f"the application may ask for a second factor, from {some_of(self._devices, 3)}. "
                f"To leave that out, use {option('--skip')}"
            )
        closed = [name for name in own.having(names.is_open) if not own.is_set(name)]
        closed += filter(own.is_set, own.having(names.is_closed) + own.having(names.is_removed))
        if closed := [name for name in closed if own.text(name) is not None]:
            yield Incomplete(
                f"the account of {option('--login')} seems closed in the source, by "
                f"{self._label(own.table, closed[0])}, and stays so"
            )
        if not (password and hashed):
            why = (
                f"the scheme of {self._label(password.row.table, password.name)} is not known"
                if password
                else f"no column of or beside {self._schema.label(own.table)} seems to have one"
            )
            yield Incomplete(
                f"the account of {option('--login')} is there, but its password is NOT set, as "
                f"{why}. Set it with the application's own tools"
            )
            return
        place = self._label(password.row.table, password.name)
        if hashed.is_guess:
            yield Incomplete(
                f"{place} does not name its scheme, and was taken for {hashed.scheme}. If the "
                "password is refused, set it with the application's own tools"
            )
        if self._is_rehearsal:
            yield f"{option('--login')} would set {place}, as {hashed.scheme}"
            return
        how = f"sign in as {self.spared[0].strip()} ({place}, {hashed.scheme}) with"
        yield (
            Incomplete(f"{how} this password, which is shown only now: {self._password}")
            if self._is_random
            else f"{how} the password in {PASSWORD_VARIABLE}"
        )


def _stored(text: str | None, column: Column) -> str | None:
    if text is None or column.type.kind is not Kind.BINARY:
        return text
    return "\\x" + text.encode(errors="surrogateescape").hex()


def _with_logins(
    old: Column, new: Column, masks: Mapping[str, str | None], is_of_logins: bool
) -> Iterator[tuple[int, str | None]]:
    """The rows of a masked column in which a login is to be put back, with their new texts."""
    if old.type.kind not in (Kind.TEXT, Kind.BINARY, Kind.JSON, Kind.MIXED):
        return
    start = 0
    for (piece,) in pieces_of([old]):
        texts: Sequence[str | None] = piece.texts
        if old.type.kind is Kind.BINARY:
            texts = [readable(text, old) if text and len(text) < 1000 else "" for text in texts]
        joined = "\n".join(filter(None, texts)).casefold()
        for login, mask in ((login, mask) for login, mask in masks.items() if login in joined):
            now = new.texts[start : start + len(texts)]
            for index, text in enumerate(texts):
                if not (text and login in text.casefold()) or now[index] == piece.texts[index]:
                    continue
                if text.strip().casefold() == login:
                    if is_of_logins or readable(now[index], new) == mask:
                        yield start + index, piece.texts[index]
                elif (
                    mask
                    and old.type.kind is not Kind.BINARY
                    and text.strip().casefold() not in masks
                ):
                    yield start + index, _within(text, now[index], login, mask)
        start += len(texts)


def _within(old: str, new: str | None, login: str, mask: str) -> str | None:
    """In a text or a document, the login's mask is the login again."""
    from dbsample.masking import inside

    spelt = re.search(re.escape(login), old, re.IGNORECASE)
    if not (new and spelt and len(mask) >= _SHORTEST_MASK and mask in new and mask not in old):
        return new
    masks = re.compile(rf"(?<![\w.]){re.escape(mask)}(?![\w@])")
    return inside.replaced(
        new, lambda leaf: [(*m.span(), spelt[0]) for m in masks.finditer(leaf.text)]
    )


def _edited(column: Column, edits: Mapping[int, str | None] | None, spool: Spool | None) -> Column:
    if not edits:
        return column
    start = 0

    def change(piece: Column) -> Column:
        nonlocal start
        texts, objects = list(piece.texts), piece.objects and list(piece.objects)
        for index in edits.keys() & range(start, start + len(texts)):
            texts[index - start] = edits[index]
            if isinstance(objects, list):
                objects[index - start] = _object(edits[index], objects[index - start], piece)
        start += len(texts)
        return replace(piece, texts=texts, objects=objects)

    return changed_in_pieces(column, change, spool)


def _object(text: str | None, old: object, column: Column) -> Any:
    """SQLite's rows are written from objects, each of which has a type of its own."""
    if text is None:
        return None
    if (isinstance(old, bytes) or column.type.kind is Kind.BINARY) and text.startswith("\\x"):
        return bytes.fromhex(text[2:])
    if isinstance(old, int) and text in ("true", "false"):
        return type(old)(text == "true")
    return int(text) if isinstance(old, int) and text.lstrip("-").isdigit() else text
