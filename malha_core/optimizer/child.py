"""Work in a child process, which can be killed: a solver may overrun its limit, ignore a stop, or crash.

It is a plain subprocess, not `multiprocessing`, so a caller's script needs no main guard and no console.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil

Report = Callable[[Any], None]
Task = Callable[..., None]
"""A module-level function. Its first argument is a `Report`, through which it sends results as it finds them."""

_RESULT, _DONE, _FAILED = range(3)
"""The kinds of reply that a child sends."""
_PATIENCE = 2.0
"""The seconds to wait for a killed process to end."""


class Child:
    """Runs one task at a time. After a failure it stays idle, and `failure` says what happened."""

    def __init__(self) -> None:
        self.busy = False
        self.failure: str | None = None
        self._inbox: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        self._outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._folder = _temporary_folder()
        try:
            self._process = _spawn(self._folder)
        except OSError as error:
            self.failure = str(error)
        else:
            threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()
            threading.Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()

    def start(self, task: Task, *args: Any) -> None:
        """Have the child call `task(report, *args)`, and return at once. After a failure this does nothing."""
        if self.failure is None and self._process is not None:
            self.busy = True
            self._outbox.put(pickle.dumps((task, args)))

    def results(self, wait: float = 0.0) -> list[Any]:
        """What the task has reported since the last call, waiting up to `wait` seconds for the first message."""
        found = []
        with contextlib.suppress(queue.Empty):
            while True:
                kind, value = self._inbox.get(timeout=wait) if wait > 0 else self._inbox.get_nowait()
                wait = 0.0
                if kind == _RESULT:
                    found.append(value)
                else:
                    self.busy = False
                    if kind == _FAILED:
                        self.failure = value
        return found

    def close(self) -> None:
        """Kill the process and delete its temporary files. It touches no pipe, so it cannot be blocked by one."""
        if self._process is not None:
            if self._process.poll() is None:
                _kill_tree(self._process.pid)
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(_PATIENCE)
            self._outbox.put(None)
            self._process, self.busy = None, False
        _delete(self._folder)

    def _write(self, stream: Any) -> None:
        """Send each request, until None. A dead child is noticed by the listener, not here."""
        with contextlib.suppress(OSError), stream:
            while (request := self._outbox.get()) is not None:
                stream.write(request)
                stream.flush()

    def _listen(self, stream: Any) -> None:
        """Queue each reply for `results`, until the child's output ends."""
        with stream:
            try:
                while True:
                    self._inbox.put(pickle.load(stream))
            except Exception:  # a reply cut short can fail in many ways, and the caller must not wait for ever
                self._inbox.put((_FAILED, "o processo terminou de repente"))


def _temporary_folder() -> str:
    """Make a folder for a solver's files, since one that is killed cannot delete them. It is "" on failure."""
    try:
        return tempfile.mkdtemp(prefix="malha-")
    except OSError:
        return ""


def _delete(folder: str) -> None:
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


def _spawn(folder: str) -> subprocess.Popen[bytes]:
    """Start the child in its own process group, so that Ctrl-C reaches only the parent, which then ends it."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    settings = {"PYTHONPATH": os.pathsep.join(path or os.getcwd() for path in sys.path), "OPENBLAS_NUM_THREADS": "1"}
    if folder:
        settings |= dict.fromkeys(("TMPDIR", "TMP", "TEMP"), folder)
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", str(os.getpid()), folder],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
        creationflags=flags,
        start_new_session=True,
    )


def _kill_descendants(pid: int) -> None:
    """A solver such as CBC is a further process. Windows deletes none of its files until it has ended."""
    with contextlib.suppress(psutil.Error):
        descendants = psutil.Process(pid).children(recursive=True)
        for process in descendants:
            with contextlib.suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(descendants, _PATIENCE if sys.platform == "win32" else 0)


def _kill_tree(pid: int) -> None:
    _kill_descendants(pid)
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()


def _leave() -> None:
    """End the child from within, with its solvers and their files."""
    _kill_descendants(os.getpid())
    with contextlib.suppress(OSError):
        os.chdir(os.path.dirname(sys.executable))  # Windows does not delete the current folder
    _delete(sys.argv[2])
    _kill_tree(os.getpid())


def _die_with(parent_pid: int) -> None:
    """Watch the parent from a thread of the child, and end the child once the parent is gone."""
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)
    _leave()


def _serve(parent_pid: int) -> None:
    """Run each task that arrives on standard input, and reply on standard output."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for descriptor in 0, 1:  # whatever a solver prints must not enter the replies
        os.dup2(nowhere, descriptor)
    threading.Thread(target=_die_with, args=(parent_pid,), daemon=True).start()

    def send(kind: int, value: Any) -> None:
        replies.write(pickle.dumps((kind, value)))
        replies.flush()

    while True:
        task, args = pickle.load(requests)
        try:
            task(lambda result: send(_RESULT, result), *args)
        except Exception as error:
            send(_FAILED, f"{type(error).__name__}: {error}")
        else:
            send(_DONE, None)


def serve() -> None:
    """The child's main function."""
    try:
        _serve(int(sys.argv[1]))
    finally:
        _leave()
