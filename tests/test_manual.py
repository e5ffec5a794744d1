"""The tutorial works as it is written, and the generated pages agree with the code."""

import re

import numpy as np
import pytest

from manual import reference, tutorial
from streamdas.store import Store

pytestmark = pytest.mark.slow


def test_the_reference_is_up_to_date():
    stale = [path.name for path, text in reference.pages() if path.read_text() != text]
    assert stale == [], "run `make reference`"


def test_the_tutorial_leads_to_a_reviewed_alert(tmp_path):
    outputs = tutorial.run(tmp_path)

    assert outputs
    for shown, printed in outputs:
        for line in shown.splitlines():
            # An alert's figures may move a little, and are checked against the truth below.
            pattern = re.escape(line)
            pattern = re.sub(r"\d+", r"\\d+", pattern) if line.startswith("ALERT") else pattern
            assert re.search(pattern, printed), printed
    with Store(tmp_path / "store") as store:
        alerts, events = store.table("alerts"), store.table("events")
    (soil,) = np.flatnonzero(alerts["kind"] == "nonlinear_soil")
    assert [alerts["start_m"][soil], alerts["end_m"][soil]] == pytest.approx([236, 636], abs=50)
    assert alerts["dvv_percent"][soil] == pytest.approx(-10, abs=2.5)
    assert alerts["acknowledged"][soil] and not alerts["resolved"][soil]
    assert list(events["review"]) == ["rejected", *["automatic"] * 7, "confirmed"]
    for name in ("softening.png", "report.html", "store/check.html"):
        assert (tmp_path / name).stat().st_size > 10_000
