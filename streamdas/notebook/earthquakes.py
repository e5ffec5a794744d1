"""The jobs that are done on earthquakes."""

import logging
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Unpack

import numpy as np

from streamdas.amplification import (
    AmplificationAccumulator,
    AmplificationProfile,
    Unmeasured,
    measure_amplification,
)
from streamdas.block import Block, spliced
from streamdas.config import Settings
from streamdas.errors import SourceError, StoreError
from streamdas.events.detection.detector import (
    BEFORE_ONSET_S,
    LATEST_LISTING_S,
    Detection,
    Detector,
)
from streamdas.events.dvv.acf import autocorrelate
from streamdas.events.dvv.library import AcfLibrary
from streamdas.events.peaks import find_peaks
from streamdas.events.record import EventRecord
from streamdas.notebook.inputs import GivenSettings, Input, as_list, is_store, opened, settings_of
from streamdas.notebook.results import AcfDvv, ByEvent, Earthquakes
from streamdas.site.picks import NoResult
from streamdas.soil.library import Library
from streamdas.soil.result import Softening
from streamdas.soil.softening import measure
from streamdas.soil.summary import summarise
from streamdas.sources.memory import time_ns
from streamdas.sources.reading import About
from streamdas.store.reader import Store
from streamdas.times import iso, sample_index, to_ns

log = logging.getLogger(__name__)


def detect(source: Any, *, settings: GivenSettings = None, **about: Unpack[About]) -> Earthquakes:
    """Find the earthquakes in a record, as the monitor does.

    Parameters
    ----------
    source
        Anything that `read` takes. It is gone through a second at a time. A store gives the
        earthquakes whose waveforms it still has.
    settings : Settings or path, optional
        The settings, or a TOML file of them. Unset: the defaults.
    **about
        As for `read`.

    Returns
    -------
    Earthquakes
        A sequence of records, each from up to 30 s before its onset.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((1000, 8))
    >>> detect(noise, rate_hz=100, spacing_m=4)
    <Earthquakes: no earthquake>
    """
    if is_store(source):
        with opened(source) as store:
            found = _stored(store)
    else:
        found = sorted(_detected(Input(source, settings, about)), key=lambda one: one[0].onset_ns)
    records = tuple(record for record, _ in found)
    return Earthquakes(records, _onsets_ns(records), tuple(count for _, count in found))


def softening(
    source: Any, *, onset: Any = None, settings: GivenSettings = None, **about: Unpack[About]
) -> ByEvent[Softening]:
    """How much each earthquake softened the soil, against the weak ones before it or its own coda.

    Parameters
    ----------
    source
        Earthquakes' records, a store, or anything that `read` takes, in which they are then
        detected. In a list, each item may be another earthquake's cut-out.
    onset : str, datetime or numpy.datetime64, optional
        With it, the source is one earthquake's record, and nothing is detected.
    settings : Settings or path, optional
        The settings, or a TOML file of them. Unset: the defaults.
    **about
        As for `read`.

    Returns
    -------
    ByEvent
        A `Softening` for each, with dv/v and a verdict every 25 m. See docs/methods/soil.md.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((3000, 8))
    >>> (found,) = softening(noise, onset="1970-01-01 00:00:10", rate_hz=100, spacing_m=4)
    >>> set(found.to_pandas().verdict)  # noise says nothing of the soil
    {'unknown'}
    """
    settings = settings_of(settings)
    records = _records(source, onset, settings, about)
    found = tuple(result for result, _ in _soil_results(records, settings))
    return ByEvent(found, _onsets_ns(records))


def acf_dvv(
    source: Any, *, onset: Any = None, settings: GivenSettings = None, **about: Unpack[About]
) -> ByEvent[AcfDvv]:
    """Each earthquake's dv/v against the autocorrelations of the weakest (Viens et al. 2022).

    Parameters
    ----------
    source, onset, settings, **about
        As for `softening`. It takes `dvv.min_references` weak earthquakes.

    Returns
    -------
    ByEvent
        An `AcfDvv` for each, by octave band and channel. A large or distant earthquake can read
        as a drop on ground that stayed linear: see docs/methods/dvv.md.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((3000, 8))
    >>> found = acf_dvv(noise, onset="1970-01-01 00:00:10", rate_hz=100, spacing_m=4)
    >>> found[0].dvv_percent.shape  # bands and channels
    (18, 8)
    """
    settings = settings_of(settings)
    records = _records(source, onset, settings, about)
    layout, acfs = records[0].block.layout, [autocorrelate(one, settings.dvv) for one in records]
    if not len(lows_hz := acfs[0].band_lows_hz):
        raise SourceError(f"a rate of {records[0].rate_hz:g} Hz is too low for dvv.band_lows_hz")
    library, found = AcfLibrary(len(lows_hz), layout.channels, settings.dvv), []
    for own, (soil, weak) in zip(acfs, _soil_results(records, settings), strict=True):
        library.offer(soil.time_ns, own, weak)
    for record, own in zip(records, acfs, strict=True):
        values: dict[str, Any] = vars(library.measure(record.onset_ns, own)).copy()
        del values["reference_acf"]
        values |= {"band_lows_hz": lows_hz, "distance_m": layout.distances_m}
        found.append(AcfDvv(time_ns=record.onset_ns, peak_strain=own.peak_strain, **values))
    return ByEvent(tuple(found), _onsets_ns(records))


def site_amplification(
    source: Any, *, onset: Any = None, settings: GivenSettings = None, **about: Unpack[About]
) -> AmplificationProfile | NoResult:
    """Amplification along the cable, from all the earthquakes together (Cheng et al. 2023).

    Parameters
    ----------
    source, onset, settings, **about
        As for `softening`.

    Returns
    -------
    AmplificationProfile or NoResult
        Linear factors by place, or why no earthquake could be measured.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((3000, 8))
    >>> site_amplification(noise, onset="1970-01-01 00:00:01", rate_hz=100, spacing_m=4).reason
    'less than 1.5 s of data before the onset'
    """
    settings = settings_of(settings)
    records = _records(source, onset, settings, about)
    total, reasons = AmplificationAccumulator(records[0].block.epoch, settings.amplification), []
    for record in records:
        peaks = find_peaks(record, settings.dvv.peak_band_hz)
        if isinstance(
            found := measure_amplification(record, peaks, settings.amplification), Unmeasured
        ):
            reasons.append(found.reason)
        else:
            total.add(found)
    return NoResult(reasons[-1]) if len(reasons) == len(records) else total.profile()


def denoise(
    source: Any, *, onset: Any = None, settings: GivenSettings = None, **about: Unpack[About]
) -> EventRecord:
    """An earthquake's record without traffic and machines, as in figure 13 of Cheng et al. (2023).

    Channels are median-stacked to `amplification.stack_m`. With S flattened, waves slower than
    `amplification.min_velocity_m_s` are taken out in the f-k plane.

    Parameters
    ----------
    source, onset, settings, **about
        As for `softening`, but of one earthquake.

    Returns
    -------
    EventRecord
        Strain rate, with a channel for each stack.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((3000, 8))
    >>> found = denoise(noise, onset="1970-01-01 00:00:10", rate_hz=100, spacing_m=10)
    >>> found.block.layout.distances_m.tolist()
    [5.0, 25.0, 45.0, 65.0]
    """
    from streamdas.amplification.denoising import denoised

    settings = settings_of(settings)
    if len(records := _records(source, onset, settings, about)) > 1:
        raise ValueError(f"it holds {len(records)} earthquakes: pass one of detect(source)")
    return denoised(records[0], settings.amplification)


def _records(source: Any, onset: Any, settings: Settings, about: About) -> list[EventRecord]:
    """One or more of one cable, in order of time."""
    parts = list(source) if isinstance(source, Earthquakes) else as_list(source)
    records = [one for one in parts if isinstance(one, EventRecord)]
    others = [one for one in parts if not isinstance(one, EventRecord)]
    if onset is not None:
        block = Input(parts, settings, about).whole()
        if not block.start_ns <= (onset_ns := time_ns(onset)) < block.end_ns:
            span = f"{iso(block.start_ns)} to {iso(block.end_ns)}"
            raise ValueError(f"the onset is outside the record, which runs from {span}")
        return [EventRecord(block=block, onset_ns=onset_ns)]
    if others:
        records += detect(others[0] if len(others) == 1 else others, settings=settings, **about)
    if not records:
        raise SourceError("no earthquake was detected in it: if it holds one, give its onset")
    if len({(one.block.layout, one.block.rate_hz, one.block.calibrated) for one in records}) > 1:
        raise SourceError("the earthquakes differ in layout, rate or calibration")
    return sorted(records, key=lambda record: record.onset_ns)


def _soil_results(
    records: list[EventRecord], settings: Settings
) -> Iterator[tuple[Softening, Any]]:
    """With the channels on which each was weak enough for a reference."""
    library = Library(records[0].block.layout, settings)
    for record in records:
        result = measure(summary := summarise(record), library)
        yield result, library.offer(iso(record.onset_ns), summary, result)


def _stored(store: Store) -> list[tuple[EventRecord, int]]:
    """Retention drops the waveforms of older earthquakes, which must not hide the others."""
    table, found, problems = store.table("events"), [], []
    kept = (table["review"] != "rejected") & (table["status"] != "open")
    for event_id, count in zip(table["event_id"][kept], table["n_channels"][kept], strict=True):
        try:
            found.append((store.record(event_id), int(count)))
        except StoreError as error:
            problems.append(error)
    if problems and not found:
        raise problems[-1]
    if problems:
        log.warning("%d of %d earthquakes are left out: %s", len(problems), kept.sum(), problems[0])
    return found


def _detected(given: Input) -> Iterator[tuple[EventRecord, int]]:
    detector, held, open_ns = Detector(given.epoch, given.settings), deque[Block](), set[int]()

    def take(found: list[Any]) -> Iterator[tuple[EventRecord, int]]:
        for one in (one for one in found if isinstance(one, Detection)):
            open_ns.add(one.onset_ns)
            if one.end_ns is not None:
                open_ns.remove(one.onset_ns)
                yield _record(one, one.end_ns, held), one.n_channels

    for block in given.blocks():
        held.append(block)
        yield from take(detector.process(block))
        needed_ns = min([*open_ns, block.end_ns - to_ns(LATEST_LISTING_S)]) - to_ns(BEFORE_ONSET_S)
        while held[0].end_ns < needed_ns:
            held.popleft()
    yield from take(detector.finish())


def _record(found: Detection, end_ns: int, held: deque[Block]) -> EventRecord:
    rate_hz = held[0].rate_hz
    first, end = (
        sample_index(ns, rate_hz) for ns in (found.onset_ns - to_ns(BEFORE_ONSET_S), end_ns)
    )
    parts = [one.cut(first, end) for one in held if one.end_index > first and one.first_index < end]
    # What clipped before the onset says nothing of the earthquake.
    clipped = np.any([one.clipped for one in parts if one.end_ns > found.onset_ns], axis=0)
    return EventRecord(
        block=replace(spliced(parts), clipped=clipped),
        onset_ns=found.onset_ns,
        next_onset_ns=found.next_onset_ns,
        fit_for_reference=found.fit_for_reference,
    )


def _onsets_ns(records: Any) -> tuple[int, ...]:
    return tuple(record.onset_ns for record in records)
