"""Site amplification along the cable, after Cheng et al. (2023), section 5."""

from streamdas.amplification.accumulator import AmplificationAccumulator, AmplificationProfile
from streamdas.amplification.measurement import (
    EventAmplification,
    Unmeasured,
    measure_amplification,
)

__all__ = [
    "AmplificationAccumulator",
    "AmplificationProfile",
    "EventAmplification",
    "Unmeasured",
    "measure_amplification",
]
