"""The rule `national_id`: another valid number of the same kind, spelt as the original."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from itertools import product
from string import ascii_uppercase, digits
from typing import NamedTuple

from dbsample.common.extras import require
from dbsample.masking import ciphers
from dbsample.masking.keys import Subkey
from dbsample.masking.lifelike.drawing import drawn_like
from dbsample.masking.slots import Slot, fits, is_placeholder

# The modules of python-stdnum, each with the layouts of its letters and digits. A dot is drawn, =
# stays, d, m and y are of a date, M is a month as a letter, and c is found by trying.
_LAYOUTS = {
    "us.ssn": ".........",
    "us.itin": "=..=.....",
    "ca.sin": "........c",
    "br.cpf": ".........cc",
    "ar.cuit": "==........c",
    "cl.rut": "........c .......c",
    "mx.curp": "....yymmdd===...=c",
    "es.dni": "........c",
    "es.nie": "=.......c",
    "pt.nif": "=.......c",
    "it.codicefiscale": "......yyMdd....c",
    "fr.nir": "=yymm........cc",
    "be.nn": "yymmdd...cc",
    "nl.bsn": "........c",
    "de.idnr": "xxxxxxxxxxc",  # these digits are shuffled, as exactly one must repeat
    "at.vnr": "...cddmmyy",
    "ch.ssn": "===.........c",
    "gb.nhs": ".........c",
    "ie.pps": ".......c .......c=",
    "se.personnummer": "yymmdd...c ==yymmdd...c",
    "no.fodselsnummer": "ddmmyy...cc",
    "fi.hetu": "ddmmyy...c ddmmyy=...c",
    "is_.kennitala": "ddmmyy..c=",
    "ee.ik": "=yymmdd...c",
    "pl.pesel": "yymmdd....c",
    "cz.rc": "yymmdd...c",
    "ro.cnp": "=yymmdd==...c",
    "bg.egn": "yymmdd...c",
    "si.emso": "ddmm=yy==...c",
    "hr.oib": "..........c",
    "gr.amka": "ddmmyy....c",
    "tr.tckimlik": ".........cc",
    "ru.inn": "..........cc .........c",
    "ua.rntrc": "=........c",
    "il.idnr": "........c .......c",
    "za.idnr": "yymmdd....==c",
    "cn.ric": "======19yymmdd...c",
    "kr.rrn": "yymmdd=.....c",
    "jp.in_": "...........c",
    "in_.aadhaar": "...........c",
    "in_.pan": "...=......",
    "th.pin": "=...........c",
    "au.tfn": "........c",
    "imei": "..............c",
    "dk.cpr": "ddmmyy....",
    "my.nric": "yymmdd==....",
}
_CALCULATORS = {
    "br.cpf": "_calc_check_digits",
    "fr.nir": "calc_check_digits",
    "tr.tckimlik": "calc_check_digits",
}
_SIGN = re.compile("[A-Za-z0-9]")
_LONG = 13  # digits, past which the length alone tells the kind
_EXAMPLES, _MOST_KINDS, _MOST_DRAWS = 50, 3, 300


class Kind(NamedTuple):
    is_valid: Callable[[str], bool]
    layout: str
    check_digits: Callable[[str], str] | None  # if there are two, which are slow to find by trying


class NationalIds:
    """The numbers of one column. Many are valid in several countries, so the others decide."""

    def __init__(self, key: Subkey, slot: Slot) -> None:
        self._key, some = key, list(dict.fromkeys(slot.examples))[:_EXAMPLES]
        self._type = slot.type
        self._votes = Counter(kind for text in some for kind in _kinds_of(text))
        self._usual = [kind for kind, n in self._votes.most_common() if n * 5 > len(some) * 4]

    def attempt(self, text: str, number: int = 0, size: int | None = None) -> str:
        if is_placeholder(text):
            return text
        old = "".join(_SIGN.findall(text))
        kinds = [k for k in self._usual if len(k.layout) == len(old) and k.is_valid(text)]
        kinds = sorted(
            kinds or _kinds_of(text), key=lambda k: (-self._votes[k], "c" not in k.layout)
        )
        kinds = [kind for kind in kinds if self._votes[kind] == self._votes[kinds[0]]][:_MOST_KINDS]
        template = _SIGN.sub("%s", text.replace("%", "%%"))
        while kinds:
            for new in self._candidates(old.upper(), kinds[0], number):
                spelt = template % tuple(new.lower() if old.islower() else new)
                if all(kind.is_valid(spelt) for kind in kinds) and self._is_usable(spelt, text):
                    return spelt
            kinds.pop()
        return drawn_like(self._key, f"{number} {text}", text) if number else self._other(text)

    def _is_usable(self, new: str, old: str) -> bool:
        return new != old and fits(new, self._type)

    def _other(self, text: str) -> str:
        if re.fullmatch(r"[A-Z]{2}(?: ?\d\d){3} ?[A-D]", text):  # a British one has no check
            return "AB" + ciphers.code(self._key, text[2:-1]) + "A"
        for kind in _kinds_by_length().get(len(text), ()) if len(text) > _LONG else ():
            if text[:-1].isdigit() and _has_a_date(text, kind.layout):  # only its check is wrong
                return next(self._candidates(text.upper(), kind, 0))
        return ciphers.identifier(self._key, text)

    def _candidates(self, old: str, kind: Kind, attempt: int) -> Iterator[str]:
        layout = kind.layout
        checks = [at for at, sign in enumerate(layout) if sign == "c"]
        alphabet = digits if all(old[at].isdigit() for at in checks) else ascii_uppercase
        for draw in range(_MOST_DRAWS):
            seed = f"{attempt} {draw} {old}"
            number, drawn = self._key.number(seed), drawn_like(self._key, seed, old)
            own = layout.replace("yy", str(40 + number % 60)).replace("M", "ABCDEH"[number % 6])
            own = own.replace("mm", f"{1 + (number >> 16) % 12:02}")
            own = own.replace("dd", f"{1 + (number >> 32) % 28:02}")
            if "x" in own:
                order = sorted(digits, key=lambda d: self._key.digest(seed + d))
                own = "".join(order[:9]) + order[number % 7] + "c"
            new = [{".": d, "=": o}.get(s, s) for s, d, o in zip(own, drawn, old, strict=True)]
            if new[0] == "0" and old[0] != "0":  # an integer would lose it
                continue
            known = kind.check_digits and old.isdigit() and kind.check_digits("".join(new[:-2]))
            for signs in [tuple(known)] if known else product(alphabet, repeat=len(checks)):
                for at, sign in zip(checks, signs, strict=True):
                    new[at] = sign
                yield "".join(new)


def _has_a_date(text: str, layout: str) -> bool:
    month, day = (text[at : at + 2] if (at := layout.find(p)) >= 0 else "" for p in ("mm", "dd"))
    return "01" <= month <= "12" and "01" <= day <= "31"


def _kinds_of(text: str) -> list[Kind]:
    length = len(_SIGN.findall(text))
    return [kind for kind in _kinds_by_length().get(length, ()) if kind.is_valid(text)]


@cache
def _kinds_by_length() -> dict[int, list[Kind]]:
    require("stdnum", extra="mask", purpose="this masking rule")
    kinds: dict[int, list[Kind]] = {}
    for name, layouts in _LAYOUTS.items():
        module = import_module(f"stdnum.{name}")
        calculate = getattr(module, _CALCULATORS.get(name, ""), None)
        for layout in layouts.split():
            kinds.setdefault(len(layout), []).append(Kind(module.is_valid, layout, calculate))
    return kinds
