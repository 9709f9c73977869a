"""The names of the masking rules."""

AUTO, KEEP, INSIDE, COPIES = "auto", "keep", "inside", "copies"
RELEASED = (
    *("email", "url", "name", "first_name", "last_name", "username", "phone", "address", "city"),
    *("postcode", "company", "ip", "uuid", "id", "card", "iban", "date", "number", "text"),
    *("secret", "null", KEEP),
)
RULES = (
    "person",  # a full name, in the original's script
    "given_name",
    "surname",
    "login",  # made of the person's masked name
    "mailbox",  # an email address under example.com, made likewise; or a list of them
    "street",  # a postal address, in the original's script
    "town",
    "telephone",  # a valid number of the same country, spelt as the original
    "national_id",  # a valid number of the same kind, spelt as the original
    "shift",  # a date in any spelling, moved by a span for each person
    "amount",  # a number that tells nothing of the original, such as pay
    "location",  # a coordinate, a point or a geometry, somewhere else
    "category",  # one of the column's codes, drawn evenly for each row
    "password",  # a hash of the same scheme that matches no password
    "token",  # a secret of the same shape
    "file",  # a small harmless file of the same kind and encoding
    "scramble",  # an unrelated value of the column's type, whatever that is
    INSIDE,  # the value, with only the personal parts within it masked
    COPIES,  # the real value, with each copy of a masked value replaced by its mask
    *RELEASED,
    AUTO,
)
# A released rule never changes. `auto` and `all` use these in place of the older ones.
BETTER = {
    "name": "person",
    "first_name": "given_name",
    "last_name": "surname",
    "username": "login",
    "email": "mailbox",
    "address": "street",
    "city": "town",
    "phone": "telephone",
    "date": "shift",
    "number": "amount",
    "secret": "token",
}
