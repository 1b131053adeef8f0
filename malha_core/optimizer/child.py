"""Work in a child process, which can be killed: a solver may overrun its limit, ignore a stop, or crash.

It is a plain subprocess, not `multiprocessing`, so a caller's script needs no main guard and no console.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import psutil

Report = Callable[[Any], None]
Task = Callable[..., None]
"""A module-level function. Its first argument is a `Report`, through which it sends results as it finds them."""

_RESULT, _DONE, _FAILED = range(3)


class Child:
    """Runs one task at a time. After a failure it stays idle, and `failure` says what happened."""

    def __init__(self) -> None:
        self.busy = False
        self.failure: str | None = None
        self._inbox: queue.SimpleQueue[tuple[int, Any]] = queue.SimpleQueue()
        self._process: subprocess.Popen[bytes] | None = None
        try:
            self._process = _spawn()
        except OSError as error:
            self.failure = str(error)
        else:
            threading.Thread(target=self._listen, args=(self._process.stdout,), daemon=True).start()

    def start(self, task: Task, *args: Any) -> None:
        if self.failure is None and self._process is not None:
            self.busy = True
            request = pickle.dumps((task, args))
            threading.Thread(target=_write, args=(self._process.stdin, request), daemon=True).start()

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
                    self.failure = value if kind == _FAILED else self.failure
        return found

    def close(self) -> None:
        if self._process is not None:
            if self._process.poll() is None:
                _kill_tree(self._process.pid)
            self._process.wait()
            _write(self._process.stdin, None)
            self._process, self.busy = None, False

    def _listen(self, stream: Any) -> None:
        with stream:
            try:
                while True:
                    self._inbox.put(pickle.load(stream))
            except (EOFError, OSError, pickle.UnpicklingError):
                self._inbox.put((_FAILED, "o processo terminou de repente"))


def _spawn() -> subprocess.Popen[bytes]:
    """The child has its own process group, so that Ctrl-C reaches only the parent, which then ends it."""
    flags = 0
    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    settings = {"PYTHONPATH": os.pathsep.join(path or os.getcwd() for path in sys.path), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", str(os.getpid())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings,
        creationflags=flags,
        start_new_session=True,
    )


def _write(stream: Any, request: bytes | None) -> None:
    """Send a request, or with None close the pipe. A dead child is noticed by the listener, not here."""
    with contextlib.suppress(OSError, ValueError):
        if request is None:
            stream.close()
        else:
            stream.write(request)
            stream.flush()


def _kill_tree(pid: int) -> None:
    """A solver such as CBC is a further process."""
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [*root.children(recursive=True), root]:
            with contextlib.suppress(psutil.Error):
                process.kill()


def _die_with(parent_pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        parent = psutil.Process(parent_pid)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.3)
    _kill_tree(os.getpid())


def _serve(parent_pid: int) -> None:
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
        _kill_tree(os.getpid())
