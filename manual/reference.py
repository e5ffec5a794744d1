"""Rewrites the generated part of each reference page from the code: `make reference`."""

import inspect
import json
import re
import tomllib
from enum import Enum
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import typer

from manual.public import ROOT, attribute_docs, public_objects
from streamdas import Settings
from streamdas.store.tables import TABLES
from streamdas_services.cli import app

MARK = "<!-- `make reference` writes all that follows from the code. Do not edit it here. -->"
_LIMITS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}


def table(header, rows):
    def line(cells):
        return "| " + " | ".join(" ".join(one.split()).replace("|", "/") for one in cells) + " |"

    return "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)])


def choices(annotation):
    if get_origin(annotation) is Literal:
        return [str(one) for one in get_args(annotation)]
    if inspect.isclass(annotation) and issubclass(annotation, Enum):
        return [str(one.value) for one in annotation]
    return list(dict.fromkeys(one for inner in get_args(annotation) for one in choices(inner)))


def one_of(annotation):
    found = choices(annotation)
    return f" Choices: {', '.join(f'`{one}`' for one in found)}." if found else ""


def commands(command=None, name="streamdas"):
    command = command or typer.main.get_command(app)
    if hasattr(command, "list_commands"):
        context = typer.Context(command)
        for word in command.list_commands(context):
            yield from commands(command.get_command(context, word), f"{name} {word}")
        return
    hints, usage, rows = get_type_hints(inspect.unwrap(command.callback)), name, []
    for parameter in command.params:
        if getattr(parameter, "hidden", False):
            continue
        if parameter.param_type_name == "argument":
            label = parameter.name.upper() + "..." * (parameter.nargs != 1)
            usage += f" {label}" if parameter.required else f" [{label}]"
        else:
            label = ", ".join([*parameter.opts, *parameter.secondary_opts])
        default = getattr(parameter.default, "value", parameter.default)
        is_shown = isinstance(default, str | int | float | Path) and default is not False
        meaning = (parameter.help or "") + one_of(hints.get(parameter.name))
        rows.append([f"`{label}`", f"`{default}`" if is_shown and default != "" else "", meaning])
    yield f"### {name}\n\n{inspect.cleandoc(command.help)}\n\n```text\n{usage} [OPTIONS]\n```"
    yield table(["Argument or option", "Default", "Meaning"], rows)


def settings():
    for name, section in Settings():
        values, rows = section.model_dump(mode="json"), []
        for key, field in type(section).model_fields.items():
            limits = [
                f"{words} {getattr(rule, kind):g}"
                for rule in field.metadata
                for kind, words in _LIMITS.items()
                if hasattr(rule, kind)
            ]
            meaning = field.description + one_of(field.annotation)
            meaning += f" It must be {' and '.join(limits)}." if limits else ""
            if field.examples:
                example = json.dumps(field.examples[0], ensure_ascii=False)
                example = re.sub(r'"(\w+)": ', r"\1 = ", example)  # as TOML writes a table
                meaning += f" Example: `{example}`."
            default = "Unset" if values[key] is None else f"`{json.dumps(values[key])}`"
            rows.append([f"`{key}`", default, meaning])
        yield f"## {name}\n\n{inspect.getdoc(section).splitlines()[0]}"
        yield table([f"In `[{name}]`", "Default", "Meaning"], rows)


def tables():
    meanings = tomllib.loads((ROOT / "manual/tables.toml").read_text())
    for name in sorted(TABLES):
        known, columns = meanings["_shared"] | meanings.get(name, {}), TABLES[name].names
        if missing := [one for one in ["_rows", *columns] if one not in known]:
            raise SystemExit(f"manual/tables.toml needs {', '.join(missing)} under [{name}]")
        yield f"## {name}\n\n{known['_rows']}"
        yield table(["Column", "Meaning"], [[f"`{one}`", known[one]] for one in columns])


def signature(name, thing):
    """Without annotations, and with only the defaults that are short and plain."""
    if inspect.isclass(thing) and (
        issubclass(thing, Exception | Enum) or hasattr(thing, "model_fields")
    ):
        return name
    words, is_starred = [], False
    for one in inspect.signature(thing).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not is_starred:
            words.append("*")
        is_starred |= one.kind in (one.KEYWORD_ONLY, one.VAR_POSITIONAL)
        word = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "") + one.name
        if one.default is not one.empty:
            text = repr(one.default)
            word += f"={text if len(text) < 24 and '<' not in text else '...'}"
        words += [word] * (one.name not in ("self", "cls"))
    line = f"{name}({', '.join(words)})"
    return line if len(line) < 90 else "".join([f"{name}(", *(f"\n    {w}," for w in words), "\n)"])


def docstring(text, fields=None):
    """A NumPy-style docstring as Markdown. `fields` join its first list of names."""
    lead, *rest = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", text.replace("``", "`"))
    sections = dict(zip(rest[::2], rest[1::2], strict=True))
    if fields:
        title = "Parameters" if "Parameters" in sections else "Attributes"
        listed = "".join(f"{name}\n    {' '.join(one.split())}\n" for name, one in fields.items())
        sections = {title: listed + sections.pop(title, "")} | sections
    yield lead.replace("::\n", ":\n").strip()
    for title, body in sections.items():
        if title == "Examples":
            for part in body.strip().split("\n\n"):
                yield f"```pycon\n{part}\n```" if ">>>" in part else part
        elif title in ("Parameters", "Attributes", "Returns", "Yields", "Raises"):
            entries = re.findall(r"(?m)^(\S.*)((?:\n +\S.*)*)", body)
            items = [f"- `{head}`: {' '.join(rest.split())}".rstrip(": ") for head, rest in entries]
            yield f"**{title}**\n\n" + "\n".join(items)
        else:
            yield body.strip()


def members(thing):
    for name, member in vars(thing).items():
        function = getattr(member, "fget", None) or getattr(member, "func", None)
        method = getattr(member, "__func__", member)
        if name.startswith("_") or not (function or inspect.isfunction(method)):
            continue
        head = name if function else " ".join(signature(name, method).split())
        yield f"#### `{thing.__name__}.{head.replace('( ', '(').replace(', )', ')')}`"
        if text := (function or method).__doc__:
            yield from docstring(inspect.cleandoc(text))


def python_names():
    last = None
    for module, name, thing in public_objects():
        if module is not last:
            yield f"## {module.__name__}"
        last = module
        yield f"### {name}\n\n```python\n{signature(name, thing)}\n```"
        yield from docstring(inspect.getdoc(thing), attribute_docs(thing))
        if hasattr(thing, "model_fields"):
            yield "[Settings](settings.md) lists its fields, with their defaults and units."
        elif inspect.isclass(thing):
            yield from members(thing)


def pages():
    """Each page's path and whole text, which keeps what a person wrote above the mark."""
    for name, parts in [
        ("commands", commands()),
        ("settings", settings()),
        ("tables", tables()),
        ("python-names", python_names()),
    ]:
        path = ROOT / f"docs/reference/{name}.md"
        written = path.read_text().partition(MARK)[0].rstrip()
        yield path, "\n\n".join([written, MARK, *parts]) + "\n"


if __name__ == "__main__":
    for path, text in list(pages()):
        path.write_text(text)
