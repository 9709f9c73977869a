"""How an option is declared: as a field of a dataclass, annotated with its `Flag`.

The field gives the keyword argument its name, type and default. The command builds its parser and
its help from the same fields.
"""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import fields
from functools import wraps
from typing import Annotated, Any, NamedTuple, ParamSpec, TypeVar, get_args, get_origin

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")

GROUPS = ("Source", "Sample", "Designs", "File", "Table", "Subset", "Masking", "Recipe", "Other")


class Flag(NamedTuple):
    """How an option appears on the command line."""

    group: str
    help: str
    metavar: str = ""  # none for a switch
    names: tuple[str, ...] = ()  # only if they differ from the field's name
    parse: Callable[[str], Any] = str  # raises ValueError, with a message for the user
    repeatable: bool = False
    positional: bool = False


class Option(NamedTuple):
    keyword: str
    default: Any
    flag: Flag

    @property
    def names(self) -> tuple[str, ...]:
        return self.flag.names or (flag_name(self.keyword),)


def flag_name(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def options_of(declaration: Any) -> Iterator[Option]:
    """Those fields of a dataclass that have a flag."""
    for field in fields(declaration):
        if get_origin(field.type) is Annotated:
            yield Option(field.name, field.default, get_args(field.type)[1])


def takes(declaration: Callable[P, T]) -> Callable[[Callable[[T], R]], Callable[P, R]]:
    """Turn a function of one options object into a function of that object's fields.

    Type checkers and editors follow the `ParamSpec`; `help` and `inspect` get a signature.
    """

    def decorate(function: Callable[[T], R]) -> Callable[P, R]:
        signature = _plain_signature(declaration).replace(
            return_annotation=function.__annotations__["return"]
        )

        @wraps(function)
        def call(*arguments: P.args, **keywords: P.kwargs) -> R:
            try:
                signature.bind(*arguments, **{k: v for k, v in keywords.items() if k[0] != "_"})
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            return function(declaration(*arguments, **keywords))

        described = (f"    {o.keyword}: {o.flag.help}" for o in options_of(declaration))
        call.__doc__ = "\n".join([inspect.cleandoc(function.__doc__ or ""), "\nArgs:", *described])
        call.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
        call.__annotations__["return"] = signature.return_annotation
        call.__signature__ = signature  # type: ignore[attr-defined]
        return call

    return decorate


def _plain_signature(declaration: Callable[..., object]) -> inspect.Signature:
    """The signature, with each type free of its flag, and no private field."""
    return inspect.Signature(
        [
            each.replace(annotation=get_args(each.annotation)[0])
            if get_origin(each.annotation) is Annotated
            else each
            for each in inspect.signature(declaration).parameters.values()
            if not each.name.startswith("_")
        ]
    )
