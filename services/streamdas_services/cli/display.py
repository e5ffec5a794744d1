"""What a running monitor shows on the terminal: its services' news, alerts, and progress."""

import time
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from streamdas.store.alerting.listing import changes_after, last_change
from streamdas.store.database import Database
from streamdas.store.runtime import keys, operation
from streamdas.times import iso
from streamdas_services.dashboard.web.address import page_url
from streamdas_services.runtime.service import Job

_REFRESH_S = 0.25
_LOG_PROGRESS_S = 10.0  # where there is no terminal to draw a bar on
_STYLES = {"info": "", "warning": "yellow", "error": "red", "critical": "bold red"}


class Display:
    """All of it goes to standard error."""

    def __init__(self, database: Database, job: Job) -> None:
        self._database, self._job = database, job
        self._console = Console(
            stderr=True, highlight=False, markup=False, emoji=False, soft_wrap=True
        )
        self._notice_id = operation.last_notice(database)
        self._change = last_change(database)
        bar = [BarColumn(), TaskProgressColumn()] if job.replay else []
        self._progress = Progress(
            *bar,
            TextColumn("{task.description}"),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            auto_refresh=False,  # it would take a thread, and we fork
            redirect_stdout=False,
            redirect_stderr=False,
            disable=not self._console.is_terminal,
        )
        self._task = self._progress.add_task("starting", total=1)
        self._refreshed_s, self._logged_s = 0.0, time.monotonic()
        keys.REPLAY.write(database, None)

    def __enter__(self) -> Self:
        if not self._job.replay:
            self._console.print(f"Monitoring {self._job.sources[0]} into {self._job.folder}")
        if self._job.port is not None:
            url = page_url(self._job.settings.dashboard, self._job.port)
            print(f"Dashboard: {url}", flush=True)
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._progress.stop()
        self._print_news()

    def refresh(self) -> None:
        if (now_s := time.monotonic()) - self._refreshed_s < _REFRESH_S:
            return
        self._refreshed_s = now_s
        self._print_news()
        done, text = self._state()
        self._progress.update(self._task, completed=done, description=text, refresh=True)
        if (
            self._job.replay
            and not self._console.is_terminal
            and now_s - self._logged_s > _LOG_PROGRESS_S
        ):
            self._logged_s = now_s
            self._console.print(f"{done:.0%}: {text}")

    def _state(self) -> tuple[float, str]:
        database, done = self._database, 0.0
        data_ns = operation.reached_ns(database, "adapter")
        if (replay := keys.REPLAY.read(database)) is not None:
            into_file_ns = (data_ns or 0) - replay["from_ns"] if "from_ns" in replay else 0
            done_s = replay["done_s"] + max(into_file_ns, 0) / 1e9
            done = min(done_s / max(replay["total_s"], 1e-9), 1.0)
        if data_ns is None:
            return done, "the workers are reading" if done else "waiting for data"
        found, waiting = (operation.count_events(database, one) for one in (None, "recorded"))
        return done, f"data to {iso(data_ns)[:19]}Z, events: {found} ({waiting} to analyse)"

    def _print_news(self) -> None:
        for notice in operation.notices_after(self._database, self._notice_id):
            self._notice_id = notice.number
            level = "" if notice.level == "info" else f"{notice.level}: "
            text = f"{notice.service}: {level}{notice.message}"
            self._console.print(text, style=_STYLES[notice.level])
        for one in changes_after(self._database, self._change):
            self._change, alert = one.number, one.alert
            if one.is_news and alert["resolved_ns"] is None:
                how = "" if one.change == "raised" else f" ({one.change})"
                text = f"ALERT {alert['kind']}{how}: {alert['message']}"
                self._console.print(text, style=_STYLES[alert["severity"]])
            elif one.is_news:
                self._console.print(f"Ended: {alert['alert_id']} ({alert['outcome']})")
