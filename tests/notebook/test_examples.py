"""Each example runs on public names alone, and prints a number that is checked against truth."""

import ast
import runpy
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[2]
PUBLIC = {
    line.split()[0]: line.split()[1:]
    for line in (ROOT / "tests/public_names.txt").read_text().splitlines()
}
EXPECTED = {
    "viens_2022_nonlinear_soil": (-10, 3),
    "cheng_2023_imperial_valley": (0, 4),
    "li_granada_shear_velocity": (0, 3),
    "spica_2020_stanford_hv": (115, 25),
}


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.stem)
def test_an_example_redraws_its_figures(path, tmp_path, monkeypatch, capsys):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("streamdas"):
            assert {one.name for one in node.names} <= set(PUBLIC[node.module])
    matplotlib.use("Agg")
    monkeypatch.setattr(sys, "argv", [str(path), str(tmp_path / "figure.png")])
    runpy.run_path(str(path), run_name="__main__")
    pyplot.close("all")

    truth, tolerance = EXPECTED[path.stem]
    assert float(capsys.readouterr().out.split()[-2]) == pytest.approx(truth, abs=tolerance)
    assert (tmp_path / "figure.png").stat().st_size > 30_000
