"""What the last `check` found of each place's coupling and noise."""

import numpy as np

from streamdas.arrays import Arrays
from streamdas.health.survey import CableSurvey
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database
from streamdas.store.epochs import gain_of


def write_survey(database: Database, epoch_id: str, survey: CableSurvey) -> None:
    gain = gain_of(database, epoch_id)  # so that it follows a corrected scale
    arrays = {"coupling": survey.coupling, "density": survey.place_density / gain}
    database.insert("surveys", "REPLACE", epoch_id=epoch_id, arrays=pack(arrays))


def survey_columns(database: Database, epoch_id: str) -> Arrays:
    """For the table `readiness`. They are unknown until a `check`."""
    row = database.row(
        "SELECT s.arrays, gain FROM surveys s JOIN epochs USING (epoch_id) WHERE epoch_id = ?",
        epoch_id,
    )
    if row is None:
        return {"coupling": np.array(None), "noise_strain_sqrt_hz": np.array(np.nan)}
    arrays = unpack(row[0])
    return {"coupling": arrays["coupling"], "noise_strain_sqrt_hz": arrays["density"] * row[1]}
