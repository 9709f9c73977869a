"""Messages that name options: as flags for the command, and as keywords for a program.

A message marks each option that it names, as in f"raise {option('--max-rows')}." It stays an
ordinary str while it is put together, and the error that gets it holds the options as data.
"""

import os
from typing import NamedTuple, Self

# It stands on both sides of an option. It is random, so that no text from a database or a user can
# hold it, and made of variation selectors, which take no room in a traceback.
_MARK = "".join(chr(0xFE00 + byte % 16) for byte in os.urandom(16))

# Any other flag is its keyword, with dashes.
_KEYWORDS = {
    "SOURCE": "source",
    "--size": "k",
    "-f": "file",
    "-o": "output",
    "-p": "params",
    "--param": "params",
    "--list": "dbsample.tables()",
    "--recipe": "dbsample.run_recipe()",
    "--related": "dbsample.subset()",
}


def option(*words: object) -> str:
    """Mark a flag within a message, with its value if it has one: option("--method probe").

    A name that is no flag, such as "the output", is the same for every caller and gets no mark.
    """
    text = " ".join(map(str, words))
    return f"{_MARK}{text}{_MARK}" if text.startswith(("-", "SOURCE")) else text


def without_marks(text: object) -> str:
    """The text with its options as flags, for a notice or a log."""
    return str(text).replace(_MARK, "")


class NamedOption(NamedTuple):
    flag: str
    value: str  # empty if there is none, and in capitals if it is a placeholder such as FILE

    @property
    def keyword(self) -> str:
        return _KEYWORDS.get(self.flag) or self.flag.lstrip("-").replace("-", "_")

    def as_flag(self) -> str:
        return f"{self.flag} {self.value}".rstrip()

    def as_keyword(self) -> str:
        if not self.value or self.value.isupper():
            return f"`{self.keyword}`"
        if self.value[0].isalpha():
            return f'`{self.keyword}="{self.value}"`'
        return f"`{self.keyword}={self.value}`"


class Message(str):
    """A marked text, taken apart. As a str, it names flags."""

    parts: list[str | NamedOption]

    def __new__(cls, marked: str) -> Self:
        message = super().__new__(cls, without_marks(marked))
        message.parts = []
        for place, text in enumerate(marked.split(_MARK)):
            flag, _, value = text.partition(" ")
            message.parts.append(NamedOption(flag, value) if place % 2 else text)
        return message

    @property
    def options(self) -> list[NamedOption]:
        return [part for part in self.parts if isinstance(part, NamedOption)]

    def with_keywords(self) -> str:
        return "".join(p if isinstance(p, str) else p.as_keyword() for p in self.parts)

    def marked(self) -> str:
        return "".join(p if isinstance(p, str) else option(p.as_flag()) for p in self.parts)
