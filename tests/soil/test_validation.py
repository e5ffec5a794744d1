"""A quick subset of benchmarks/softening.py."""

import numpy as np
import pytest

from validation.soil.crude import crude
from validation.soil.scoring import Score, outcomes, plans_for
from validation.soil.spoilt import CASES, holds
from validation.soil.trials import layered


@pytest.mark.slow
@pytest.mark.parametrize(("generate", "sites"), [(layered, 2), (crude, 3)])
def test_drops_are_found_and_linear_ground_is_left_alone(generate, sites):
    results = []
    for seed in range(500, 500 + sites):
        plans = plans_for(seed, linear=3, large=3, small=0)
        results += outcomes(plans, generate(seed, plans))
    score = Score(results)

    assert score.false_alerts == 0
    assert score.found >= 0.95 * score.large
    assert np.median(score.alert_errors) <= 2
    assert np.median(score.overlaps) >= 0.7
    assert score.covered >= 0.9
    assert score.known >= 0.8
    assert score.median_std < 2  # Wide error bars would cover anything.


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_what_cannot_be_measured_gives_its_stated_outcome(case):
    assert holds(case, 500)
