"""What the adapter does about time stamps that cannot be right."""

import logging
import time
from dataclasses import asdict, replace

from streamdas.alerts.alert import Alert
from streamdas.sources.assembly.clock_jumps import (
    PROOF_NS,
    STEP_NS,
    ClockCorrection,
    is_future,
    leaps_into_future,
)
from streamdas.sources.assembly.piece import Piece
from streamdas.sources.files.scanning import DataFile
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.runtime import keys, operation
from streamdas.store.runtime.health import forget_leap
from streamdas.times import iso, to_ns
from streamdas_services.adapter.file_list import FileList
from streamdas_services.adapter.publishing import Publishing
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_KIND = "clock_jump"
_FAR_FUTURE_NS = to_ns(86_400)  # no time zone explains it
_PATIENCE_S = 15.0


class _Clock:
    def __init__(self, service: Service, publishing: Publishing) -> None:
        self._database, self._publishing = service.database, publishing
        self._alerts = AlertLog(service.database, notify=service.job.notify)
        self._is_raised = bool(self._alerts.active(_KIND))
        states = {one.name: one for one in operation.service_states(service.database)}
        self._heard_s = time.monotonic() - (states["adapter"].idle_s if "adapter" in states else 0)

    @property
    def _silent_ns(self) -> int:
        return max(to_ns(time.monotonic() - self._heard_s), 0)

    def _raise(self, message: str) -> None:
        alert = Alert(kind=_KIND, time_ns=time.time_ns(), severity="warning", message=message)
        self._alerts.raise_alert(alert)
        self._is_raised = True

    def _resolve(self) -> None:
        if self._is_raised:
            self._alerts.resolve(_KIND, time.time_ns())
        self._is_raised = False

    def _go_back(self, time_ns: int) -> None:
        self._publishing.send(self._publishing.timeline.restart())
        forget_leap(self._database, time_ns + STEP_NS)


class StreamClock(_Clock):
    def __init__(self, service: Service, publishing: Publishing, *, has_backlog: bool) -> None:
        """A source with a backlog can give days in a moment, so our waiting proves nothing."""
        super().__init__(service, publishing)
        self._has_backlog = has_backlog
        self._correction = ClockCorrection(**keys.CLOCK_CORRECTION.read(service.database) or {})

    def date(self, piece: Piece) -> tuple[Piece, bool]:
        """The piece with the time that it is to have, and whether the stream begins anew there."""
        due_ns, now_ns, clock = self._publishing.timeline.end_ns, time.time_ns(), self._correction
        silent_ns, before_ns = self._silent_ns, clock.offset_ns
        if self._has_backlog and due_ns is not None and not is_future(piece.start_ns, now_ns):
            silent_ns = max(silent_ns, piece.start_ns - due_ns)
        start_ns = clock.date(piece.start_ns, due_ns, now_ns, silent_ns)
        self._heard_s = time.monotonic()
        if clock.offset_ns != before_ns:
            keys.CLOCK_CORRECTION.write(self._database, asdict(clock))
        jump = f"The interrogator's clock jumped from {iso(due_ns or 0)} to {iso(piece.start_ns)}."
        if clock.offset_ns:
            if not self._is_raised:
                self._raise(f"{jump} Data is dated by counting samples until the clock is right.")
            return replace(piece, start_ns=start_ns), False
        if steps_back := piece.end_ns < (due_ns or 0) - STEP_NS:
            log.warning("the interrogator's clock stepped back to %s", iso(piece.start_ns))
            self._raise(f"{jump} The stream begins again at that time.")
            self._go_back(piece.start_ns)
        else:
            self._resolve()
        return piece, steps_back


class FolderClock(_Clock):
    """A file that leaps ahead would put all later ones in the past, so it waits for a witness."""

    def __init__(self, service: Service, publishing: Publishing) -> None:
        super().__init__(service, publishing)
        self._file_list = FileList(service.database)
        self._doubted_s: dict[DataFile, float] = {}

    def must_wait(self, file: DataFile, offered: list[DataFile]) -> bool:
        """`file` is the earliest of those that are offered."""
        end_ns, now_ns = self._publishing.timeline.end_ns, time.time_ns()
        if end_ns is None or not self._leaps(file, end_ns) or self._is_absurd(file):
            return False
        for one in offered:
            self._doubted_s.setdefault(one, time.monotonic())
        is_followed = offered[-1].start_ns > file.last_ns
        if not leaps_into_future(file.start_ns, end_ns, now_ns, self._silent_ns):
            return not is_followed and time.monotonic() - self._doubted_s[file] < _PATIENCE_S
        if is_followed and offered[-1].last_ns - file.start_ns >= PROOF_NS:
            return False
        self._raise(f"{self._leap(file, end_ns)} It waits until later files show which is right.")
        return True

    def admit(self, file: DataFile) -> bool:
        """Call it before a file is read. False if it has been set aside instead."""
        database, end_ns = self._database, self._publishing.timeline.end_ns
        if self._is_absurd(file):
            self._set_aside(file, end_ns or time.time_ns())
            return False
        if end_ns is None:
            return True
        leap = keys.BEFORE_LEAP.read(database)
        if file.last_ns < end_ns - STEP_NS and not self._file_list.was_read(file.path):
            continues = leap is not None and abs(file.start_ns - leap[0]) <= leap[1] + STEP_NS
            now_ns = time.time_ns()
            if continues or (is_future(end_ns, now_ns) and abs(file.last_ns - now_ns) < PROOF_NS):
                self._return_to(file, end_ns)
        elif self._leaps(file, end_ns):
            is_now = abs(file.last_ns - time.time_ns()) <= PROOF_NS
            length_ns = file.last_ns - file.start_ns
            keys.BEFORE_LEAP.write(database, None if is_now else (end_ns, length_ns))
            self._doubted_s.clear()
        elif leap is not None and file.last_ns > end_ns:
            keys.BEFORE_LEAP.write(database, None)
        return True

    def passed(self, file: DataFile) -> list[DataFile]:
        """Call it when a file has moved the stream on. Gives those that it shows to be wrong."""
        self._heard_s, end_ns = time.monotonic(), file.last_ns
        # One that only came early is soon reached by those that follow.
        wrong = [one for one in self._doubted_s if one.start_ns - end_ns > PROOF_NS]
        for one in wrong:
            self._set_aside(one, end_ns)
        self._doubted_s.clear()
        self._resolve()
        return wrong

    def _leaps(self, file: DataFile, end_ns: int) -> bool:
        is_now = abs(file.last_ns - time.time_ns()) <= STEP_NS
        return file.start_ns - end_ns > self._silent_ns + PROOF_NS and not is_now

    @staticmethod
    def _is_absurd(file: DataFile) -> bool:
        return file.start_ns > time.time_ns() + _FAR_FUTURE_NS

    @staticmethod
    def _leap(file: DataFile, end_ns: int) -> str:
        return (
            f"The interrogator's clock jumped: {file.path.name} is dated {iso(file.start_ns)}, "
            f"in a stream at {iso(end_ns)}."
        )

    def _set_aside(self, file: DataFile, end_ns: int) -> None:
        self._raise(f"{self._leap(file, end_ns)} It was set aside, and is left in its folder.")
        self._publishing.timeline.blame(f"{file.path.name} had a wrong time stamp")
        for path in file.paths:
            self._file_list.set_aside(path, f"it is dated {iso(file.start_ns)} by a wrong clock")

    def _return_to(self, file: DataFile, end_ns: int) -> None:
        self._raise(
            f"The interrogator's clock was ahead: the stream had reached {iso(end_ns)}, and goes "
            f"back to {iso(file.start_ns)} with {file.path.name}. Results after that are misdated."
        )
        for path in self._file_list.read_beyond(file.last_ns + PROOF_NS):
            self._file_list.set_aside(path, "it was dated ahead by a wrong clock")
        keys.BEFORE_LEAP.write(self._database, None)
        self._go_back(file.start_ns)
