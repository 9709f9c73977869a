"""Invented people for the applications' databases."""

from typing import NamedTuple

LOGIN, OLD_PASSWORD = "admin", "the one of production"
# No list of names has these, so no invented person gets one by chance.
_GIVEN = ["Ottolinde", "Thaddrick", "Zenobeth", "Ignavius", "Perpetra", "Lysandrel"]
_SURNAMES = ["Vasquendy", "Brightwhistle", "Okonkwright", "Szalewsky", "Marchbanck"]


class Person(NamedTuple):
    given: str
    surname: str
    phone: str

    @property
    def name(self):
        return f"{self.given} {self.surname}"

    @property
    def login(self):
        return f"{self.given[0]}{self.surname}".lower()

    @property
    def email(self):
        return f"{self.given}.{self.surname}@tidewater-press.org".lower()


PEOPLE = [
    Person(given, surname, f"+1 415 863 {4100 + 7 * m + 100 * n}")
    for n, surname in enumerate(_SURNAMES)
    for m, given in enumerate(_GIVEN)
]


def found_in(dump):
    """What the text has of them."""
    parts = {part.lower() for p in PEOPLE for part in (p.surname, p.given, p.email, p.phone)}
    text = dump.lower()
    return sorted(part for part in parts if part in text)
