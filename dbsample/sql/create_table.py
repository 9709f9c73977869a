"""Cutting the text of a CREATE TABLE statement into its columns and constraints."""

from typing import NamedTuple

from dbsample.sql.lexer import Syntax, Token, tokens


class Item(NamedTuple):
    """A column or a constraint."""

    tokens: list[Token]  # those outside its own parentheses, and the outermost of these

    @property
    def words(self) -> list[str]:
        return [token.text.upper() for token in self.tokens]

    @property
    def start(self) -> int:
        return self.tokens[0].start

    @property
    def end(self) -> int:
        return self.tokens[-1].end


class CreateTable(NamedTuple):
    items: list[Item]
    options_at: int  # the index after the closing parenthesis


def split_create_table(sql: str, syntax: Syntax) -> CreateTable:
    items: list[Item] = []
    depth = 0
    for token in tokens(sql, syntax):
        depth -= token.text == ")"
        if token.text == ")" and not depth:
            return CreateTable(items, token.end)
        if (token.text, depth) in (("(", 0), (",", 1)):
            items.append(Item([]))
        elif depth == 1:
            items[-1].tokens.append(token)
        depth += token.text == "("
    return CreateTable(items, len(sql))


def unquoted(name: str) -> str:
    if name[0] in "\"'`[":
        return name[1:-1].replace(name[-1] * 2, name[-1])
    return name
