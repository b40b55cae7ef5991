"""What the package raises, and what it warns of."""


class Error(Exception):
    """A bad key, value or file, or a failure of the engine. The message names the cause."""


class Notice(UserWarning):
    """The engine's advice on an input, or on a setting that may spoil a result."""
