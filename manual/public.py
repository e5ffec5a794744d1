"""The names that tests/public_names.txt promises."""

import ast
import inspect
from importlib import import_module
from itertools import pairwise
from pathlib import Path

ROOT = Path(__file__).parents[1]


def public_objects():
    """The module, name and value of each public function and class, each of them once."""
    seen = set()
    for line in (ROOT / "tests/public_names.txt").read_text().splitlines():
        module = import_module(line.split()[0])
        for name in line.split()[1:]:
            thing = getattr(module, name)
            if (inspect.isclass(thing) or inspect.isfunction(thing)) and thing not in seen:
                seen.add(thing)
                yield module, name, thing


def attribute_docs(thing):
    """The strings that follow the fields of a class, which Python itself does not keep."""
    if not inspect.isclass(thing):
        return {}
    return {
        field.target.id: inspect.cleandoc(after.value.value)
        for field, after in pairwise(ast.parse(inspect.getsource(thing)).body[0].body)
        if isinstance(field, ast.AnnAssign)
        and isinstance(after, ast.Expr)
        and isinstance(after.value, ast.Constant)
    }
