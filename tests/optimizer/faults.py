"""Tasks that misbehave in the child process."""

import os
import tempfile
import time

import psutil


def crash(report, *_):
    os._exit(9)


def fail(report, *_):
    raise MemoryError("no room")


def hang(report, *_):
    report(os.getpid())
    time.sleep(3600)


def litter(report):
    """As a solver that is killed with its files open."""
    report(tempfile.mkstemp()[1])
    time.sleep(3600)


def chatter(report):
    print("noise", flush=True)
    os.write(1, b"more noise")
    report("done")


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
