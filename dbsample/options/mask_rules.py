"""The names of the masking rules."""

AUTO, KEEP = "auto", "keep"
RULES = (
    *("email", "url", "name", "first_name", "last_name", "username", "phone", "address", "city"),
    *("postcode", "company", "ip", "uuid", "id", "card", "iban", "date", "number", "text"),
    *("secret", "null", KEEP, AUTO),
)
