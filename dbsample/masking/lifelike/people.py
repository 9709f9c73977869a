"""Invented people: their names, logins and addresses.

A person is drawn from the real email address, so that an address has one mask in every table and
run. A login, or else a name, stands in where there is no address. Before anything is masked, the
rows of the run tell which logins and names go with which person.
"""

import re
from collections import Counter
from collections.abc import Sequence
from ipaddress import ip_address
from string import ascii_lowercase, digits

from dbsample.masking import ciphers
from dbsample.masking.keys import MaskKey
from dbsample.masking.lifelike import scripts
from dbsample.masking.lifelike.distinct import Distinct
from dbsample.masking.lifelike.drawing import drawn_text
from dbsample.masking.lifelike.scripts import LATIN, in_ascii, script_of
from dbsample.masking.slots import Row, Slot, is_placeholder

NAMES, HANDLES = ("person", "given_name", "surname"), ("mailbox", "login")
DOMAIN = "@example.com"
LONGEST_HANDLE = 64  # bytes; a column that holds these never needs a shorter one

_PART = r'[^\s,;<>"()\[\]:@|]'
_ADDRESS = re.compile(rf"(?<!{_PART})({_PART}++@{_PART}++)")
_INITIALS = re.compile(r"(?:[^\W\d_]\.? ?){1,2}|(?:[^\W\d_]\. ?){3}")
# These logins name no one, and programs look them up.
_NOBODY = ("anonymous", "anonymoususer", "guest", "system", "nobody", "root", "ghost", "daemon")
_WORD = re.compile(r"\w+")
_WORDS = re.compile(r"(?!mailto:)\b\w(?:[^<>\"(),;|\n]*[^\s<>\"(),;|])?")
_SCRIPT_BITS = 16  # a person is a seed, with the number of a script in its last bits
_SCRIPT = 2**_SCRIPT_BITS - 1


class People:
    """The people of one run. It keeps hashes of the real values, which take less room."""

    def __init__(self, key: MaskKey) -> None:
        self._key, self._ip_key = key.purpose("person"), key.purpose("ip")
        self._known: dict[int, int] = {}
        self._handles = Distinct()
        self._names = {rule: Distinct() for rule in NAMES}
        # Unique values that differ only in the case of their letters are numbered.
        self._variants: dict[str, int] = {}
        self._mixed: set[int] = set()
        self._mixed_counts: Counter[int] = Counter()

    def who(self, address: str, login: str, name: str, script: int = LATIN) -> int | None:
        """The person of a row that has these real values, any of which may be empty."""
        found = _ADDRESS.search(address) or _ADDRESS.fullmatch(login)
        anchor = _handle(found[0] if found else login) or _name(name)
        if not anchor:
            return None
        person = self._known.get(hash(anchor))
        return self._drawn(anchor, name or anchor, script) if person is None else person

    def meet(self, person: int, handles: Sequence[str], names: Sequence[str]) -> None:
        """Remember whose these are, for the tables that do not show it. The first to say counts."""
        for handle in handles:
            if handle and (person & _SCRIPT or "@" not in handle):
                self._known.setdefault(hash(_handle(handle)), person)
        for name in filter(None, map(_name, names)):
            self._known.setdefault(hash(name), person)

    def handle(self, rule: str, slot: Slot, text: str) -> str:
        """Mask a login, an address, or a list of addresses."""
        body = text.rstrip(" ")
        spaces = "" if len(text) == slot.size else text[len(body) :]  # padding tells the length
        if _is_one(rule, body):
            return self._one(rule, body, slot.size) + spaces
        parts = _ADDRESS.split(body)
        for at in range(0, len(parts), 2):
            if _WORD.search(parts[at]):  # a name before the address, or after the last
                person = self.who(parts[min(at + 1, len(parts) - 2)], "", "") or 0
                parts[at] = _WORDS.sub(self._written("person", person, parts[at]), parts[at])
        parts[1::2] = [self._one(rule, address, slot.size) for address in parts[1::2]]
        while slot.size and len(parts) > 3 and sum(map(len, parts)) > slot.size:
            del parts[-3:-1]
        whole = "".join(parts) + spaces
        return parts[1] if slot.size and len(whole) > slot.size else whole

    def name(self, rule: str, slot: Slot, row: Row, text: str) -> str:
        """Mask a full name, a given name or a surname."""
        person = row.person(rule)
        if _INITIALS.fullmatch(text) and _is_an_initial(slot, text):
            return _initials(rule, person or self.who("", "", text) or 0, text)
        if (rule == "person" or slot.is_unique) and (new := self._names[rule].settled.get(text)):
            return new
        return self._attempted_name(rule, person, text, 0, None) if text.strip() else text

    def settle_handles(self, rule: str, slot: Slot, texts: Sequence[str]) -> None:
        """Take note of the values of a column that is unique or narrow."""
        bodies = [text.rstrip(" ") for text in texts]
        singles = [body for body in bodies if body and _is_one(rule, body) and not _is_ip(body)]
        self._handles.settle([_folded(rule, b) for b in singles], self._attempted_handle, slot.size)
        for body in singles if slot.is_unique else ():
            if body not in (body.lower(), body.upper()) and hash(body) not in self._mixed:
                self._mixed.add(hash(body))
                if count := self._mixed_counts[folded := hash(body.lower())]:
                    self._variants[body] = count
                self._mixed_counts[folded] += 1

    def settle_names(self, rule: str, slot: Slot, persons: dict[str, int | None]) -> None:
        """Take note of the names in a unique column, each with the person of its row."""
        self._names[rule].settle(
            [text for text in persons if text.strip()],
            lambda text, *attempt: self._attempted_name(rule, persons[text], text, *attempt),
            slot.size,
            keeps_all=True,
        )

    def parts_of_name(self, person: int, given: str, family: str) -> str:
        """The masks of a given name and a surname together, in lower case."""
        parts = zip(NAMES[1:], (given, family), strict=True)
        return " ".join(self._attempted_name(r, person, text, 0, None) for r, text in parts).lower()

    def namesake(self, person: int, name: str) -> int:
        """Someone to take a person's further name from, such as a middle name."""
        other = self._key.number(f"{person} {name.lower()}") >> 64 << _SCRIPT_BITS + 1
        return other | person % (2 << _SCRIPT_BITS)  # of the same sex and script

    def _drawn(self, anchor: str, name: str, script: int = LATIN) -> int:
        return self._key.number(anchor) >> 64 << _SCRIPT_BITS | script_of(name, script)

    def _one(self, rule: str, text: str, size: int | None) -> str:
        if not text or (rule == "mailbox" and (text == "0" or is_placeholder(text))):
            return text
        if rule == "login" and text.lower() in _NOBODY:
            return text
        if rule == "login" and _is_ip(text):  # as a wiki calls those who have not signed in
            return ciphers.ip(self._ip_key, text)
        folded = _folded(rule, text)
        new = self._handles.settled.get(folded) or self._attempted_handle(folded, 0, None)
        if size and len(new) > size:
            new = self._attempted_handle(folded, 0, size)
        if text == text.lower():
            return new
        if text == text.upper():
            return new.upper()
        new, variant = new.capitalize(), self._variants.get(text, 0) << 1
        return "".join(c.upper() if variant >> at & 1 else c for at, c in enumerate(new))

    def _attempted_handle(self, folded: str, attempt: int, size: int | None) -> str:
        is_address, real = folded[0] == "@", folded[1:]
        person = self._known.get(hash(anchor := _handle(real)))
        person = self._drawn(anchor, real) if person is None else person
        given, family = _names_of(person if is_address else _in_script_of(real, person))
        if is_address or script_of(real) == LATIN:
            given, family = in_ascii(given), in_ascii(family)
        seed = f"{attempt} {real}"
        tag = f"{self._key.number(seed) % 10**6:06}"
        own, domain = (f"{given}.{family}", DOMAIN) if is_address else (given + family, "")
        room = (size or LONGEST_HANDLE) - len(domain)
        if len(own.encode()) + len(tag) > room:
            own = (given[0] + family).encode()[: max(room - len(tag), 0)].decode(errors="ignore")
        if not own:
            own = drawn_text(self._key, f"first {seed}", ascii_lowercase, 1)
            tag = drawn_text(self._key, seed, ascii_lowercase + digits, max(room - 1, 0))
        return own.lower() + tag + domain

    def _attempted_name(
        self, rule: str, person: int | None, text: str, attempt: int, size: int | None
    ) -> str:
        """Each tenth attempt to make it unique adds a name, as in a double surname."""
        if person is None:
            person = self.who("", "", text) or 0
        new = self._written(rule, person, text)
        if rule != "person" and new.lower() == text.strip().lower():
            new = self._written(rule, self.namesake(person, text), text)
        others = [self.namesake(person, f"{attempt} {n} {text}") for n in range(-(-attempt // 10))]
        part = "given_name" if rule == "given_name" else "surname"
        new = "-".join([new, *(self._written(part, other, text) for other in others[:4])])
        if not size or len(new.encode()) <= size:
            return new
        tag = drawn_text(self._key, f"{attempt} {text}", ascii_lowercase, min(attempt, 6, size))
        return new.encode()[: size - len(tag)].decode(errors="ignore").rstrip(" -,") + tag

    def _written(self, rule: str, person: int, text: str) -> str:
        """The person's name in the script, the order and the case of this text."""
        script, person = script_of(text), _in_script_of(text, person)
        given, family = _names_of(person)
        if person & _SCRIPT and not script:
            given, family = in_ascii(given).title(), in_ascii(family).title()
        if rule != "person":
            new = given if rule == "given_name" else family
        elif scripts.has_family_first(script):
            new = f"{family} {given}" if len(text.split()) > 1 else family + given
        else:
            new = f"{family}, {given}" if "," in text.strip(", ") else f"{given} {family}"
        return new.upper() if text.isupper() else new.lower() if text.islower() else new


def _names_of(person: int) -> tuple[str, str]:
    seed = person >> _SCRIPT_BITS
    given, family = scripts.names(person & _SCRIPT, seed % 2 == 1)
    return given[(seed >> 1) % len(given)], family[(seed >> 32) % len(family)]


def _in_script_of(text: str, person: int) -> int:
    """The person; or, for a text in another script than theirs, their counterpart there."""
    script = script_of(text)
    is_own = not script or scripts.are_alike(script, person & _SCRIPT)
    return person if is_own else person & ~_SCRIPT | script


def _is_an_initial(slot: Slot, text: str) -> bool:
    """Two letters may be a name, unless most of the column is a capital or two."""
    others = slot.examples[:20]
    count = sum(each.isupper() and bool(_INITIALS.fullmatch(each)) for each in others)
    is_sure = text.isupper() and (len(text) == 1 or "." in text)
    return not slot.is_unique and (is_sure or count * 2 > len(others))


def _initials(rule: str, person: int, text: str) -> str:
    names = _names_of(_in_script_of(text, person))
    given, family = ((name if script_of(text) else in_ascii(name)).upper() for name in names)
    count = sum(map(str.isalpha, text))
    if count == 1:
        return text.replace(text[0], family[0] if rule == "surname" else given[0])
    letters = iter(given[0] + family[-1] * (count - 2) + family[0])
    return "".join(next(letters) if each.isalpha() else each for each in text)


def _handle(text: str) -> str:
    return text.strip().lower()


def _name(text: str) -> str:
    """The same for all ways to write a name. It begins with a space, as no handle does."""
    words = sorted(_WORD.findall(text.lower()))
    if scripts.has_family_first(script_of(text)):
        words = sorted("".join(words))
    return "".join(f" {word}" for word in words)


def _folded(rule: str, text: str) -> str:
    """A handle in lower case, after a sign for whether its mask is an address."""
    is_address = "@" in text and (rule == "mailbox" or _ADDRESS.fullmatch(text))
    return ("@" if is_address else " ") + text.lower()


def _is_one(rule: str, text: str) -> bool:
    """Whether it is masked as a whole, and is no list or address with a name."""
    return rule == "login" or bool(_ADDRESS.fullmatch(text)) or not _ADDRESS.search(text)


def _is_ip(text: str) -> bool:
    if not (text[-1].isdigit() and text.count(".") == 3) and text.count(":") < 2:
        return False
    try:
        return bool(ip_address(text))
    except ValueError:
        return False
