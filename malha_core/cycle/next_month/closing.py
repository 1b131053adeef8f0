"""The closing targets at the new date.

`Estoque final` at `Manter` derives targets from the opening stock. Derived again at each roll, they would follow the
stock wherever the first month left it. So the roll writes them down as rows, and later rolls keep those rows.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from malha_core import text
from malha_core.cycle.targets import as_row
from malha_core.domain import VOLUME_TOLERANCE, OutageKind, Problem, StockTarget
from malha_core.errors import Finding

TankKey = tuple[str, str]
"""A place and a group."""


def carried_targets(old: Problem, rolled: Problem) -> tuple[StockTarget, ...]:
    """The typed rows, then a row for each derived target.

    Where the last day's band is now another, the target is derived for that band from the old opening stock. A tank in
    maintenance on the new last day gets no row, which would keep its shrunken target for ever.
    """
    if not old.keep_stock:
        return old.stock_targets
    before, now = _last_bands(old), _last_bands(rolled)
    earlier = {(target.place, target.group): target for target in old.targets}
    rows = []
    for target in replace(rolled, opening_stocks=old.opening_stocks).targets:
        key = target.place, target.group
        if not target.typed and not _ends_in_maintenance(rolled, key):
            rows.append(as_row(old, earlier[key] if before.get(key) == now[key] else target))
    return (*old.stock_targets, *rows)


def target_warnings(rolled: Problem) -> Iterator[Finding]:
    """Warn of the rows that the tank's band on the new last day leaves no way to meet."""
    bands = _last_bands(rolled) if rolled.stock_targets else {}
    for target in rolled.targets:
        band = bands.get((target.place, target.group))
        if band and max(target.minimum - band[1], band[0] - target.maximum) > VOLUME_TOLERANCE:
            last = text.day(rolled.horizon.dates[-1])
            message = f"A meta de {target.group} em {target.place} fica fora da faixa operacional de {last}."
            yield Finding(message, "Ajuste a meta, ou apague a linha.", "Metas de estoque", warning=True)


def _last_bands(problem: Problem) -> dict[TankKey, tuple[float, float]]:
    return {
        (tank.place, tank.group): (float(tank.operational_min[-1]), float(tank.operational_max[-1]))
        for tank in problem.tanks
        if tank.declared
    }


def _ends_in_maintenance(problem: Problem, key: TankKey) -> bool:
    return any(
        (outage.kind, outage.name) == (OutageKind.TANK, key[0])
        and outage.group in (None, key[1])
        and outage.first <= problem.horizon.dates[-1] <= outage.last
        for outage in problem.outages
    )
