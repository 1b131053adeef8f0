"""What `RunPython` calls. It only starts the worker, whose log then tells the macros that Python has started."""

from __future__ import annotations

import subprocess
import sys
from typing import Any

from malha_addin.jobs import Job

ISOLATION = ("-E", "-P", "-s")
"""These flags make Python ignore the PYTHON* variables, and import nothing from the current folder or from the
user's own packages."""


def launch(job_id: str) -> None:
    """Start a worker that outlives this process and inherits none of its handles."""
    job = Job(job_id)
    command = [sys.executable, *ISOLATION, "-X", "utf8", "-m", "malha_addin.worker", job.id]
    with job.log_file.open("ab") as log:
        _detach(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, close_fds=True, cwd=job.folder)


def _detach(command: list[str], **options: Any) -> None:
    if sys.platform == "win32":
        # With DETACHED_PROCESS, a venv's redirector or a solver would open a console of its own.
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        flags |= subprocess.BELOW_NORMAL_PRIORITY_CLASS
        try:
            subprocess.Popen(command, creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB, **options)
        except PermissionError:  # Excel runs in a job object that lets nothing leave.
            subprocess.Popen(command, creationflags=flags, **options)
    else:
        subprocess.Popen(command, start_new_session=True, **options)
