"""A simulated collection of event cut-outs with its catalogue, as a researcher would hold it."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np

from streamdas.times import iso
from streamdas_simulators import Earthquake, Ground, Scenario

CABLE_DEGREES = (46.0, 7.0)
_START_NS = 1_577_836_800 * 10**9  # 2020
_DEGREE_M = 111_195.0


@dataclass(frozen=True)
class SimulatedCutout:
    catalogue_id: str
    scenario: Scenario
    magnitude: float

    @property
    def quake(self):
        return self.scenario.earthquakes[0]

    @property
    def onset_ns(self):
        return self.scenario.start_ns + round(self.quake.time_s * 1e9)

    def write(self, path):
        """In the layout of PhaseNet-DAS."""
        with h5py.File(path, "w") as file:
            file["data"] = self.scenario.record().T * np.float32(1e6)
            file["data"].attrs.update(
                begin_time=iso(self.scenario.start_ns),
                dt_s=1 / self.scenario.rate_hz,
                dx_m=self.scenario.spacing_m,
                unit="microstrain/s",
            )

    @property
    def row(self):
        quake, azimuth = self.quake, math.radians(self.quake.azimuth_deg)
        origin_ns = self.onset_ns - round(
            1e9 * math.hypot(quake.distance_m, quake.depth_m) / quake.vp_m_s
        )
        latitude = CABLE_DEGREES[0] + quake.distance_m * math.cos(azimuth) / _DEGREE_M
        east = quake.distance_m * math.sin(azimuth) / math.cos(math.radians(latitude))
        place = f"{latitude:.4f},{CABLE_DEGREES[1] + east / _DEGREE_M:.4f},{quake.depth_m / 1000:g}"
        return f"{iso(origin_ns)},{place},{self.magnitude:.1f},{self.catalogue_id}"


def collection(strains, channels, *, spacing_m=8.0, seed=0, duration_s=40.0):
    """Weeks apart, with lead-ins of 2 to 15 s. The far half softens from a strain of 1e-6."""
    random, half_m = np.random.default_rng(seed), channels * spacing_m / 2
    ground = Ground(reference_strain=[(half_m - 20, 1.0), (half_m - 19, 1e-3), (half_m, 4e-5)])
    base = Scenario(
        seed=seed, channels=channels, spacing_m=spacing_m, duration_s=duration_s, ground=ground
    )
    found = []
    for number, strain in enumerate(strains):
        quake = Earthquake(
            time_s=round(random.uniform(2, 15), 2),
            peak_strain=float(strain),
            distance_m=random.uniform(10_000, 40_000),
            azimuth_deg=random.uniform(0, 360),
            corner_hz=random.uniform(8, 16),
        )
        start_ns = _START_NS + int(number * 20 * 86_400 + random.integers(86_400)) * 10**9
        scenario = replace(base, start_ns=start_ns, earthquakes=[quake])
        found.append(SimulatedCutout(f"sim{number:03d}", scenario, 9 + math.log10(strain) * 0.9))
    return found


def write_collection(cutouts, folder: Path):
    """Also `catalogue.csv`, and settings whose geometry runs north through `CABLE_DEGREES`."""
    (folder / "files").mkdir(parents=True)
    for cutout in cutouts:
        cutout.write(folder / "files" / f"{cutout.catalogue_id}.h5")
    rows = ["time,latitude,longitude,depth,mag,id", *(cutout.row for cutout in cutouts)]
    (folder / "catalogue.csv").write_text("\n".join(rows) + "\n")
    length_m = cutouts[0].scenario.distances_m[-1]
    ends = [
        f"{at_m},{CABLE_DEGREES[0] + (at_m - length_m / 2) / _DEGREE_M:.7f},{CABLE_DEGREES[1]}"
        for at_m in (0, length_m)
    ]
    (folder / "route.csv").write_text("\n".join(["distance_m,latitude,longitude", *ends]))
    (folder / "streamdas.toml").write_text('[cable]\ngeometry = "route.csv"\n')
