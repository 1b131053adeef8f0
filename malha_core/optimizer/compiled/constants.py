"""The values from outside its own sources that compiled code may use. They are part of the key of its cache."""

import os

from malha_core.domain import TIME_TOLERANCE, VOLUME_TOLERANCE

__all__ = ["DEBUG", "TIME_TOLERANCE", "VOLUME_TOLERANCE"]

DEBUG = os.environ.get("MALHA_DEBUG") == "1"
"""Check every index, and compare the search's state with a full recount after each accepted move. Very slow."""
