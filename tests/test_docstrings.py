"""Every public function and class explains itself, and its example is true."""

import doctest
import inspect
import re
import sys
from collections import Counter

import numpy as np
import pytest

from manual.public import ROOT, attribute_docs, public_objects

PUBLIC = [
    pytest.param(module, thing, id=f"{module.__name__}.{name}")
    for module, name, thing in public_objects()
]


def undescribed(thing):
    """The parameters that neither the docstring nor a field's own description explains."""
    if hasattr(thing, "model_fields"):
        return [
            name
            for name, field in thing.model_fields.items()
            if not field.description and not hasattr(field.default, "model_dump")
        ]
    if inspect.isclass(thing) and (issubclass(thing, Exception | int)):
        return []
    heads = re.findall(r"(?m)^([\w*, ]+?)(?: : .*)?\n    \S", inspect.getdoc(thing))
    described = {*re.findall(r"\w+", " ".join(heads)), *attribute_docs(thing)}
    parameters = inspect.signature(thing).parameters.values()
    # What `**` gathers is described key by key, under other names.
    named = [one.name for one in parameters if one.kind is not one.VAR_KEYWORD]
    return [name for name in named if name not in described]


@pytest.mark.parametrize(("module", "thing"), PUBLIC)
def test_it_describes_each_parameter_and_has_an_example(module, thing):
    assert ">>>" in (thing.__doc__ or "")
    assert undescribed(thing) == []


def test_a_parameter_that_is_only_mentioned_is_not_described():
    def delay(rate_hz, samples):
        """The time that `samples` take.

        Parameters
        ----------
        rate_hz : float
            The sample rate.
        """

    assert undescribed(delay) == ["samples"]


@pytest.mark.slow
@pytest.mark.parametrize(("module", "thing"), PUBLIC)
def test_its_examples_give_what_they_show(module, thing, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = vars(sys.modules[thing.__module__]) | {"np": np}
    names |= {name: getattr(module, name) for name in module.__all__}
    runner, report = doctest.DocTestRunner(), []
    for example in doctest.DocTestFinder().find(thing, globs=names):
        runner.run(example, out=report.append)

    assert not runner.failures, "".join(report)


def test_no_two_classes_share_a_name():
    files = [
        path
        for top in ("streamdas", "services", "simulators")
        for path in (ROOT / top).rglob("*.py")
    ]
    names = Counter(
        name for path in files for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text())
    )

    # `streamdas.noise.change.Unknown` is public, and so must keep its name.
    assert [name for name, count in names.items() if count > 1] == ["Unknown"]
