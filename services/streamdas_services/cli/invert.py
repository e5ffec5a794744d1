"""The `invert` command."""


def invert() -> None:
    raise NotImplementedError
