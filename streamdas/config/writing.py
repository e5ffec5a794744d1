"""Settings as TOML again."""

import json
from typing import Any

from streamdas.config import Settings


def as_toml(settings: Settings) -> str:
    """Those that differ from their defaults."""
    lines = []
    for section, values in settings.model_dump(mode="json", exclude_defaults=True).items():
        lines += ["", f"[{section}]", *_pairs(values)]
    return "\n".join(lines).lstrip() + "\n"


def _pairs(values: dict[str, Any]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in values.items() if value is not None]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(_pairs(value)) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False)
