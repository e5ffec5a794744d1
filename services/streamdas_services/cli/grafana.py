"""The `grafana` command."""


def grafana() -> None:
    raise NotImplementedError
