"""Corrections of the scale, the geometry and the exclusions, which keep an epoch and its history.

Each epoch has a gain: the product of its corrections of scale. An event's files say at which
gain they were written, and are brought to the present one when read. Libraries are rewritten.
"""

import logging
from dataclasses import replace

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch
from streamdas.config import CableSettings, Settings
from streamdas.errors import StoreError
from streamdas.geometry import place_channels
from streamdas.store import epochs
from streamdas.store.actions import Signature, log_action
from streamdas.store.database import Database
from streamdas.store.earthquakes import catalogue, libraries
from streamdas.store.locks import exclusive, is_held

log = logging.getLogger(__name__)

_IN_LIBRARIES = ("peak", "usual_peak", "peak_strain", "noise_level", "source_term")
_WAIT_S = 100.0


class EpochJoiner:
    """Puts a stream's blocks into the store's epoch that they continue, at its present scale."""

    def __init__(self, database: Database, settings: Settings) -> None:
        self._database, self._settings = database, settings
        self._last: tuple[str, Epoch, float] | None = None

    def joined(self, block: Block) -> Block:
        if self._last is None or self._last[0] != block.epoch.epoch_id:
            epoch, scale, factor = block.epoch, self._settings.source.scale, 1.0
            if scale is not None and epoch.at_scale(scale).scale != epoch.scale:
                # The spool still holds blocks from before the correction.
                epoch, factor = epoch.at_scale(scale), scale / (epoch.scale or 1)
            epoch, more = join_epoch(self._database, epoch, self._settings, block.start_ns)
            self._last = block.epoch.epoch_id, epoch, factor * more
        return in_epoch(block, *self._last[1:])


def in_epoch(block: Block, epoch: Epoch, factor: float = 1.0) -> Block:
    if (factor, epoch.calibrated, epoch.acquisition) == (1, block.calibrated, block.acquisition):
        return block
    data = block.data if factor == 1 else block.data * np.float32(factor)
    return replace(block, data=data, calibrated=epoch.calibrated, acquisition=epoch.acquisition)


def join_epoch(
    database: Database,
    epoch: Epoch,
    settings: Settings,
    streamed_ns: int | None,
    *,
    corrects: bool = True,
) -> tuple[Epoch, float]:
    """The stored epoch that data belongs to, made or corrected if need be, and the data's factor.

    A scale that a person has changed corrects what is stored. One that the source itself states
    anew only keeps its data in SI, so nothing stored changes. Cut-outs, which have no
    `streamed_ns`, never correct a stream: they are often in another unit.
    """
    is_set = settings.source.scale is not None
    for stored in epochs.stored_epochs(database):
        known = stored.epoch
        if known.unscaled_id != epoch.unscaled_id:
            continue
        is_own = streamed_ns is not None or (corrects and is_set and not stored.has_streamed)
        differs, is_unknown, factor = known.scale != epoch.scale, stored.scale_is_set is None, 1.0
        if differs and is_own and (is_set or stored.scale_is_set):
            known = correct_scale(database, known.epoch_id, epoch.scale)
        elif known.calibrated != epoch.calibrated and known.epoch_id == epoch.epoch_id:
            factor = (known.scale or 1) / (epoch.scale or 1)  # it comes as the epoch began
        elif known.calibrated != epoch.calibrated or (differs and is_own and is_unknown):
            continue  # nothing says how their amplitudes compare
        if is_own:
            epochs.note_use(database, known.epoch_id, is_set, streamed_ns)
        return known, factor
    placement = place_channels(settings.cable, epoch.layout)
    with database.transaction():
        epochs.add_epoch(database, epoch, placement.coordinates, placement.left_out)
        epochs.note_use(database, epoch.epoch_id, is_set, streamed_ns)
    if settings.cable.geometry is not None:
        catalogue.predict_again(database)
    return epoch, 1.0


def correct_scale(database: Database, epoch_id: str, scale: float | None) -> Epoch:
    """All of an epoch's strains change as if it had always had this scale. None is unknown."""
    with exclusive(database.folder, libraries.LOCK, _WAIT_S):
        before = epochs.read_epoch(database, epoch_id)
        after = before.at_scale(scale).continuing(before)
        if after.scale == before.scale:  # another service came first
            return before
        factor, names = (
            (after.scale or 1) / (before.scale or 1),
            libraries.names_of(database, epoch_id),
        )
        saved = {name: libraries.read_library(database, name, epoch_id) for name in names}
        rescaled = {name: _rescaled(arrays, factor) for name, arrays in saved.items() if arrays}
        change = f"from {before.scale or 'unknown'} to {after.scale or 'unknown'}"
        with libraries.replacing(database, epoch_id, rescaled):
            database.execute(
                "UPDATE epochs SET gain = gain * ?, calibrated = ?, acquisition = ?, "
                "scale_is_set = 1 WHERE epoch_id = ?",
                *(factor, after.calibrated, after.acquisition, epoch_id),
            )
            sql = "UPDATE events SET peak_strain = peak_strain * ? WHERE epoch_id = ?"
            database.execute(sql, factor, epoch_id)
            if epoch_id == epochs.newest_epoch_id(database):
                database.execute("DELETE FROM hv_windows")  # H/V is a ratio of amplitudes
            log_action(database, Signature("settings", change), "correct scale", epoch_id)
    log.warning("the scale is corrected %s, in the stored strains and references too", change)
    return after


def correct_all(database: Database, settings: Settings) -> None:
    """For a reanalysis. The scale is that of the newest epoch, and of any others that shared it."""
    known, scale = [one.epoch for one in epochs.stored_epochs(database)], settings.source.scale
    if (newest_id := epochs.newest_epoch_id(database)) is None:
        return
    newest = epochs.read_epoch(database, newest_id)
    if scale is not None and newest.at_scale(scale).scale != newest.scale:
        if is_held(database.folder, "events service"):
            raise StoreError("the monitor runs with another source.scale: restart it with this one")
        for epoch in known:
            if epoch.scale == newest.scale:
                correct_scale(database, epoch.epoch_id, scale)
    for epoch in known:
        if epoch.layout == newest.layout:
            correct_places(database, epoch.epoch_id, settings.cable)


def correct_places(database: Database, epoch_id: str, settings: CableSettings) -> bool:
    """Whether an epoch's coordinates or exclusions changed. With no geometry, the first stay."""
    epoch = epochs.read_epoch(database, epoch_id)
    placement = place_channels(settings, epoch.layout)
    before = epochs.coordinates_at(database, epoch_id, epoch.layout.distances_m)
    coordinates = before if settings.geometry is None else placement.coordinates
    has_moved = not np.array_equal(before, coordinates, equal_nan=True)
    if not has_moved and np.array_equal(placement.left_out, epochs.left_out_of(database, epoch_id)):
        return False
    epochs.place_epoch(database, epoch, coordinates, placement.left_out)
    if has_moved:
        catalogue.predict_again(database)
    return True


def _rescaled(library: Arrays, factor: float) -> Arrays:
    changed = {name: library[name] * factor for name in _IN_LIBRARIES if name in library}
    if "noise_sums" in library:  # the amplification, in logarithms; its last column is a ratio
        heard, total = library["noise_sums"]
        shift = np.log(factor) * (np.arange(library["values"].shape[1])[::-1] > 0)
        known = library["weights"] > 0
        changed["noise_sums"] = np.array([heard, total + heard * np.log(factor)])
        changed["values"] = (library["values"] + known * shift[:, None]).astype(np.float32)
        changed["old_sources"] = library["old_sources"] + shift
    return library | changed
