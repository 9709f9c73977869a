"""A target's words on refusing a row, less the row."""

import re

from dbsample.common.errors import OutputError, marked
from dbsample.common.messages import option

# A quotation is a name only after one of these words. A value may itself hold quotes.
_NAMED = re.compile(
    r"""(?i)\b(?:constraint|relation|table|column|key|index|type|domain|field) (["'`])[^"'`]*\1"""
    r"(?:\.`[^`]*`)*|\bfailed for `.*`$|(?<=\w)'(?=t\b)"
)
_VALUE = re.compile(r"""["'`](?:.*["'`]|.*)|\(.*\)=\(.*|(?<=\bfor value )\S+""")


def without_the_row(error: OutputError) -> str:
    """The error's message. PostgreSQL shows the row from its second line on."""
    said = str(error.__cause__)
    line, parts, at = said.partition("\n")[0], [], 0
    for name in _NAMED.finditer(line):
        parts += [_VALUE.sub("(hidden)", line[at : name.start()]), name[0]]
        at = name.end()
    shown = "".join([*parts, _VALUE.sub("(hidden)", line[at:])])
    if shown != said:
        shown += f"\nThe rest may quote a value, so it is shown only without {option('--mask')}."
    return marked(error).replace(said, shown)
