"""Settings of site amplification."""

from pydantic import Field

from streamdas.config.cable import Range
from streamdas.config.section import Band, Section


class AmplificationSettings(Section):
    """Site amplification (Cheng et al. 2023).

    Examples
    --------
    >>> AmplificationSettings(band_hz=(2.0, 12.0)).band_hz
    (2.0, 12.0)
    """

    band_hz: Band = Field(
        default=(0.5, 5.0),
        description="The band of the site term and the spectral ratio. Raise it to take in the "
        "resonance of thin soil.",
    )
    stack_m: float = Field(
        default=20.0, ge=1, description="Channels are median-stacked to about this spacing."
    )
    min_velocity_m_s: float = Field(
        default=1000.0, ge=100, description="Slower waves are filtered out, once S is flattened."
    )
    smooth_m: float = Field(default=400.0, ge=0, description="The running mean along the cable.")
    keep_edges: bool = Field(
        default=True,
        description="The running mean leaves out places that differ by more than their errors. "
        "false gives the paper's plain mean.",
    )
    noise_s: float = Field(
        default=4.0, ge=1, le=8, description="The spectral ratio's noise window, before the event."
    )
    signal_s: float = Field(
        default=2.0, ge=1, le=10, description="The spectral ratio's signal window, after S."
    )
    reference_m: Range | None = Field(
        default=None,
        description="[start, end] of a section on rock. Unset: the reference ratio is unknown.",
        examples=[[0.0, 300.0]],
    )
