"""Faults of Malha itself that it can work round. The planner still gets a result, and the maintainer gets a log."""

from __future__ import annotations

import logging
import os
import secrets
import tempfile
from pathlib import Path

log = logging.getLogger("malha")


class Defect(AssertionError):
    """Raised in place of working round a fault when `MALHA_STRICT` is 1, as it is under the tests."""


def report_defect(message: str) -> str:
    """Log a fault, described in English for a maintainer, and return a sentence for the planner."""
    if os.environ.get("MALHA_STRICT") == "1":
        raise Defect(message)
    log.error("Defect: %s", message, stack_info=True)
    return f"O Malha contornou uma falha interna, e o resultado foi conferido. {where_logged()}".strip()


def keep_log() -> None:
    """Send errors to a file of this process, which is made only if there is one. Each command calls this."""
    for earlier in _files():
        log.removeHandler(earlier)
        earlier.close()
    path = Path(tempfile.gettempdir()) / f"malha-{os.getpid()}-{secrets.token_hex(4)}.log"
    handler = logging.FileHandler(path, encoding="utf-8", delay=True)
    handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    handler.setLevel(logging.ERROR)
    log.addHandler(handler)


def where_logged() -> str:
    return next((f"Envie este arquivo ao suporte: {file.baseFilename}" for file in _files()), "")


def _files() -> list[logging.FileHandler]:
    return [handler for handler in log.handlers if isinstance(handler, logging.FileHandler)]
