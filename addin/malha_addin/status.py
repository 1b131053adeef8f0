"""A job's status file: a heartbeat with the text for Excel's status bar, then how the job ended."""

from __future__ import annotations

import itertools
import os
import threading
import time
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Literal

from malha_addin.actions import Delivery
from malha_addin.jobs import Job, write_fields
from malha_core.version import __version__

BEAT_SECONDS = 0.5
FINAL_TRIES = 200
RETRY_SECONDS = 0.05


@dataclass(frozen=True)
class Ending:
    """How a job ended, in the fields that vba/MalhaDelivery.bas reads."""

    state: Literal["done", "failed"]
    message: str = ""
    delivery: Delivery = Delivery.NONE
    file: str = ""
    """The name of the result's file, which is in the results folder."""
    retires: str = ""
    """The earlier sheet that this result makes obsolete, or * for all that it does not replace."""
    fingerprints: str = ""
    """A line `sheet|number` for each sheet of the plan."""
    tables: str = ""
    """A line for each input table to change, as `changed_tables` gives them."""
    choices: str = ""
    """A line for each choice that answers the question in `message`."""
    answers: str = ""
    """For each choice, the line that the next request carries as `respostas`."""
    version: str = __version__


class Status:
    """Keeps a job's status file. It beats from a thread, so that a long step is not taken for a dead worker."""

    def __init__(self, job: Job) -> None:
        self._job = job
        self._progress = "iniciando..."
        self._ended = threading.Event()
        self._thread = threading.Thread(target=self._beat, daemon=True)
        self._thread.start()

    def show(self, progress: str) -> None:
        self._progress = progress

    def end(self, ending: Ending) -> None:
        """Write the ending, and insist: Windows refuses to replace a file while Excel or an antivirus reads it."""
        self._ended.set()
        self._thread.join()
        for _ in range(FINAL_TRIES):
            with suppress(PermissionError):
                return write_fields(self._job.status_file, asdict(ending))
            time.sleep(RETRY_SECONDS)
        return write_fields(self._job.status_file, asdict(ending))

    def _beat(self) -> None:
        for beat in itertools.count():
            if self._job.is_abandoned():
                os._exit(1)
            fields = {"state": "running", "beat": str(beat), "pid": str(os.getpid()), "progress": self._progress}
            with suppress(OSError):  # The next beat makes up for it.
                write_fields(self._job.status_file, fields)
            if self._ended.wait(BEAT_SECONDS):
                return
