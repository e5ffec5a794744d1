import numpy as np
import pytest

from streamdas.unknown import Unknown
from validation.soil.crude import Site, crude
from validation.soil.looks import looks
from validation.soil.scoring import Outcome
from validation.soil.trials import Plan


@pytest.mark.slow
def test_an_early_look_tells_a_drop_from_p_ringing_under_an_overtone_of_s():
    """At a Vp/Vs of 2.4, P rings at 12 Hz: 20 % under the first overtone of S."""
    plans = [Plan()] * 6 + [Plan(True, -20)] + [Plan(True, 140)] * 4
    site = Site(resonance_hz=5, variation=0)

    softened, *p_waves = looks(crude, 0, plans, site=site)

    assert softened.found.dvv_percent == pytest.approx(-20, abs=2)
    assert not any(one.alerts or Outcome(one.plan, one.softening).alerts for one in p_waves)
    assert all(np.median(one.softening.unknown) == Unknown.P_WAVE for one in p_waves)
