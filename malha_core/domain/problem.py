"""One planning problem: the workbook's tables, and the answers to what they mean."""

from __future__ import annotations

from dataclasses import dataclass

from malha_core.domain.storage import Storage
from malha_core.domain.tariffs import Tariffs


@dataclass(frozen=True)
class Problem(Tariffs, Storage):
    """A consistent problem, as the reader delivers it. Derive another with `dataclasses.replace`.

    Its fields are in `tables`. Its methods are in `routes`, `tariffs` and `storage`.
    """
