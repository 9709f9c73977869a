"""What keeps a value from being masked."""


class Unreadable(Exception):
    """A value is not what its rule reads. The message says what that is, and has no value."""


class Unwritable(Unreadable):
    """Something was changed inside a value that cannot be put together again, such as a pickle."""

    def __init__(self, what: str) -> None:
        super().__init__(f"values that can be written back, and not {what}")
        self.what = what
