"""The ground under the cable, from its noise: see `dispersion`, `inversion` and `hv`."""

from streamdas.site.model import Model
from streamdas.site.picks import NoResult, Picks
from streamdas.site.profile import Profile

__all__ = ["Model", "NoResult", "Picks", "Profile"]
