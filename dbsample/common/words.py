"""Comparing the names of tables, columns and classes, which differ in case, spacing and number."""

import math
import re

_IRREGULAR = {"people": "person", "children": "child", "media": "medium", "data": "datum"}


def words_of(name: str) -> list[str]:
    return [word.lower() for word in re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[^\W_A-Z]+", name)]


def stem(name: str) -> str:
    """Equal for `OrderItem`, `order_items` and `orderitem`."""
    return "".join(map(_stem, words_of(name)))


def _stem(word: str) -> str:
    """Not a word itself, but the same for the singular and the plural."""
    word = re.sub("ies$", "y", _IRREGULAR.get(word, word))
    return re.sub("ie$", "y", word).rstrip("se") or word


def starts_with(name: str, other: str) -> bool:
    """Whether a name is the other with more after it, as `order_items` is of `orders`."""
    whole, words = "".join(words_of(name)), words_of(other)
    head = "".join([*words[:-1], *(_singular(word) for word in words[-1:])])
    return bool(head) and stem(name) != stem(other) and whole.startswith((head, "".join(words)))


def _singular(word: str) -> str:
    return re.sub(
        "ies$",
        "y",
        re.sub("(?<=ss|sh|ch|us)es$|(?<![sue])s$|(?<=[^i]e)s$", "", _IRREGULAR.get(word, word)),
    )


def size_text(count: float, *, up: bool = False) -> str:
    """With two digits that count, as in `1.2 MB`."""
    power = min(max(int(math.log10(max(count, 1))) // 3, 0), 4)
    step = 10.0 ** (int(math.log10(max(count, 10))) - 1)
    rounded = (math.ceil if up else round)(count / step) * step
    return f"{rounded / 1000**power:g} {('B', 'kB', 'MB', 'GB', 'TB')[power]}"
