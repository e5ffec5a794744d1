"""Between earthquakes, the ground's state is read from quiet moments that detection passes on."""

import logging

import numpy as np

from streamdas.alerts.evidence import GroundState
from streamdas.arrays import Arrays
from streamdas.errors import DamageError
from streamdas.soil.listening import hear_state
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.earthquakes import soil
from streamdas.store.epochs import read_epoch
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.soil import soil_library
from streamdas_services.analysis.soil_state import keep_state
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)


def listen(service: Service, alerts: AlertLog, cache: LibraryCache, before_ns: int) -> None:
    """Read all that waits from before a time, which is that of the next earthquake to analyse."""
    while (found := soil.take_noise(service.database, before_ns)) is not None:
        try:
            _hear(service, alerts, cache, *found)
        except DamageError as error:  # the next earthquake has the library made again
            log.warning("the ground's state could not be read from the noise: %s", error)
        except Exception:  # one odd moment must not keep earthquakes from being analysed
            log.exception("the ground's state could not be read from the noise")
        soil.drop_noise(service.database, found[0])
        service.beat()


def _hear(
    service: Service,
    alerts: AlertLog,
    cache: LibraryCache,
    time_ns: int,
    epoch_id: str,
    spectra: Arrays,
) -> None:
    library = soil_library(cache, read_epoch(service.database, epoch_id), service.settings)
    dvv, std = hear_state(time_ns, spectra["log_amplitude"], spectra["seconds"], library)
    state = soil.SoilState(
        time_ns=time_ns,
        source=soil.NOISE,
        epoch_id=epoch_id,
        distance_m=library.distance_m,
        dvv_percent=dvv,
        dvv_std_percent=std,
    )
    keep_state(service.database, state)
    alerts.take_ground_state(
        GroundState(
            time_ns=time_ns,
            distance_m=library.distance_m,
            state_percent=np.where(library.is_sound(time_ns), dvv, np.nan),
            std_percent=std,
            baseline_ns=library.baseline_ns,
        )
    )
