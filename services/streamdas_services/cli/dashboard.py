"""The `dashboard` command."""


def dashboard() -> None:
    raise NotImplementedError
