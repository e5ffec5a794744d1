"""From a sample to the store's table `readiness`, and to the facts about the whole cable."""

from dataclasses import dataclass, field, replace

import numpy as np

from streamdas.arrays import to_arrays
from streamdas.block import Block
from streamdas.config import Settings
from streamdas.errors import SourceError, StoreError
from streamdas.events.detection.detector import Detection, Detector
from streamdas.events.record import EventRecord
from streamdas.geometry import place_channels
from streamdas.health.noise_floor import doubt_of_scale, noise_floor
from streamdas.health.status import Status
from streamdas.health.survey import CableSurvey, survey_cable
from streamdas.soil.library import Library
from streamdas.soil.readiness import assess
from streamdas.soil.softening import measure
from streamdas.soil.summary import summarise
from streamdas.store import corrections
from streamdas.store.database import Database
from streamdas.store.earthquakes import libraries, soil
from streamdas.store.locks import exclusive, is_held
from streamdas.store.runtime.health import Channels, read_channels, write_channels
from streamdas.store.runtime.surveys import write_survey
from streamdas.times import iso, sample_index, to_ns
from streamdas_services.analysis.library_cache import LibraryCache
from streamdas_services.analysis.soil import soil_library
from streamdas_services.commissioning.needs import cpu_needs, disk_needs
from streamdas_services.commissioning.sample import Sample
from streamdas_services.review.cutouts import BEFORE_S

_WAIT_S = 120.0
_CLOCK_SET_NS = to_ns(946_684_800)  # 2000
_AHEAD_S, _BEHIND_S = 1.0, 10.0


@dataclass
class Findings:
    facts: dict[str, object] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def check_sample(database: Database, sample: Sample, settings: Settings) -> Findings:
    """It never corrects the store's scale: a check is often a trial of one."""
    block = sample.block
    left_out = place_channels(settings.cable, block.layout).left_out
    block = replace(block, data=np.where(left_out, np.float32(np.nan), block.data))
    if (survey := survey_cable(block, settings.health, left_out)) is None:
        raise SourceError(f"{sample.origin} holds no whole second of data")
    seconds, at_m = len(block.data) / float(block.rate_hz), block.layout.distances_m
    counts = np.bincount(survey.status, minlength=len(Status))
    found = Findings(warnings=sorted(sample.notes))
    found.facts = {
        "Sample": f"{seconds:.0f} s to {iso(block.end_ns)[:19]}Z, from {sample.origin}",
        "Cable": f"{len(at_m)} channels from {at_m[0]:.0f} to {at_m[-1]:.0f} m",
        "Working rate": f"{float(block.rate_hz):g} Hz",
        "Channels": ", ".join(f"{counts[one]} {one.name.lower()}" for one in Status if counts[one]),
    }
    _scale(found, block, survey)
    _clock(found, sample)
    found.facts |= disk_needs(block, settings, database.folder)
    found.facts["Processor"] = cpu_needs(block, settings, sample.reading_share)
    if settings.cable.geometry is None:
        found.warnings.append("without cable.geometry, alerts will have no coordinates")
    _keep(database, block, survey, settings)
    return found


def _keep(database: Database, block: Block, survey: CableSurvey, settings: Settings) -> None:
    epoch, factor = corrections.join_epoch(database, block.epoch, settings, None, corrects=False)
    library = soil_library(LibraryCache(database), epoch, settings)
    if not library.event_ids:  # the store's own stays as it is
        _learn(library, corrections.in_epoch(block, epoch, factor), settings)
    # Not from the noise: its peaks are those of its sources and of the gauge, on bare rock too.
    readiness = assess(library)
    # One earthquake's peaks may be its own.
    readiness = replace(
        readiness, f0_hz=np.where(readiness.references > 1, readiness.f0_hz, np.nan)
    )
    with exclusive(database.folder, libraries.LOCK, _WAIT_S):
        soil.write_readiness(database, epoch.epoch_id, to_arrays(readiness))
    write_survey(database, epoch.epoch_id, survey)
    if not is_held(database.folder, "health service"):
        write_channels(database, Channels(epoch.epoch_id, block.end_ns, survey.rms, survey.status))
    elif (channels := read_channels(database)) and channels.epoch_id != epoch.epoch_id:
        raise StoreError(
            "the monitor on this store reads another layout or rate: choose another --data"
        )


def _learn(library: Library, block: Block, settings: Settings) -> None:
    """From any earthquakes in the sample, as the monitor would."""
    detector = Detector(block.epoch, settings)
    for found in [*detector.process(block), *detector.finish()]:
        if isinstance(found, Detection) and found.end_ns is not None:
            span_ns = (found.onset_ns - to_ns(BEFORE_S), found.end_ns)
            record = EventRecord(
                block=block.cut(*(sample_index(at_ns, block.rate_hz) for at_ns in span_ns)),
                onset_ns=found.onset_ns,
                next_onset_ns=found.next_onset_ns,
                fit_for_reference=found.fit_for_reference,
            )
            summary = summarise(record)
            library.offer(iso(found.onset_ns), summary, measure(summary, library))


def _scale(found: Findings, block: Block, survey: CableSurvey) -> None:
    floor = noise_floor(np.where(survey.status == Status.DEAD, np.nan, survey.density))
    if np.isnan(floor):
        found.facts["Scale"] = "not checked, as no channel has a noise level"
    elif not block.calibrated:
        found.facts["Scale"] = (
            "unknown: strains are uncalibrated, and strong shaking raises no alert"
        )
        found.facts["Noise floor"] = f"{floor:.2g} per root hertz, in the data's own unit"
    else:
        doubt = doubt_of_scale(floor)
        found.facts["Scale"] = "not plausible" if doubt else "plausible"
        found.facts["Noise floor"] = f"{floor:.2g} strain per root hertz, from 2 to 20 Hz"
        found.warnings += [doubt] if doubt else []


def _clock(found: Findings, sample: Sample) -> None:
    delay_s = sample.delay_s
    if sample.block.start_ns < _CLOCK_SET_NS:
        found.facts["Clock"] = "not set"
        found.warnings.append(
            f"the data is dated {iso(sample.block.start_ns)[:10]}: its clock is not set"
        )
    elif delay_s is None:
        found.facts["Clock"] = "unknown: only a live source or a fresh file can show its offset"
    else:
        side = "behind" if delay_s >= 0 else "ahead of"
        found.facts["Clock"] = (
            f"{abs(delay_s):.1f} s {side} this machine's, with the time to deliver the data"
        )
        if not -_AHEAD_S < delay_s < _BEHIND_S:
            found.warnings.append(
                f"the data is {abs(delay_s):.0f} s {side} this machine: check both clocks"
            )
