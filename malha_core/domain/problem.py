"""One planning problem: the workbook's tables, and the answers to what they mean."""

from __future__ import annotations

from dataclasses import dataclass, replace

from malha_core.domain.pairs import pairs_of
from malha_core.domain.plan import Plan, find_lots
from malha_core.domain.targets import Targets
from malha_core.domain.tariffs import Tariffs


@dataclass(frozen=True)
class Problem(Tariffs, Targets):
    """One planning problem. `read` makes one from a workbook, and `dataclasses.replace` derives another.

    Its methods, which say what the tables mean, are in the modules `routes`, `tariffs`, `storage` and `targets`.

    Attributes:
        horizon: The days that are planned.
        products: The products' names.
        places: Each `Place`, by name.
        arcs: Each `Arc`, by name.
        routes: Each `Route`, by name.
        operational_penalty: The R$ per m³ and day outside a tank's operational band, unless its row has its own.
        physical_penalty: The further R$ per m³ and day outside its physical limits.
        groups: The members of each group, which are products or other groups.
        lot_sizes: The sizes that routes offer.
        balances: Production and demand.
        opening_stocks: The m³ at the start, by place and product. What is not listed is 0.
        limits: The tanks.
        committed: Lots that are decided already, and are in every plan.
        arc_costs: Freights by product or month.
        arc_capacities: Capacities of arcs in single months.
        berth_limits: Limits on ship operations in single months.
        downgrade_offers: The downgrades that are allowed.
        outages: What is out of service, and when.
        pinned: New lots and downgrades that the optimiser must keep. Unlike committed lots, they obey every rule.
        start: An earlier schedule for the optimiser to start from.
        frozen_days: Before this day the optimiser keeps `start` as it is, and adds nothing.
        settings: The optional parameters.
        scenarios: The alternatives for `compare_scenarios`.
        executable: Rules R9 and R10 hold: a new lot loads only what is there, and is delivered only where it fits.
        keep_stock: Every tank gets a closing target, so that the plan does not live off the opening stock.
        closing_penalty: The R$ per m³ outside a closing target. None is ten times the sum of the two daily penalties.
        stock_targets: The closing targets that were typed.
        name_mappings: The names of other systems, which serve imports alone.
        densities: The t/m³ of each product, which serve only to read weights as volumes.
        fleets: Each `Fleet`, by name.
        published: The whole plan as it was last sent to the terminals.
        expected_stocks: The opening stocks that a roll worked out. One that still equals its own was not measured.
    """

    def covering(self, plan: Plan) -> Problem:
        """The same problem, with a row in `pairs` for every stock that the plan changes."""
        idle = [pair for pair in pairs_of(self, plan) if not self.pairs.holds(pair)] if self.pairs.idle else []
        return replace(self, opening_stocks={**dict.fromkeys(idle, 0.0), **self.opening_stocks}) if idle else self

    def with_own_arrivals(self, plan: Plan) -> Plan:
        """Give the plan with each committed lot's arrival and labels. No other lot has an arrival of its own."""
        lots = [lot if lot.arrival is None else replace(lot, arrival=None) for lot in plan.lots]
        for fact, index in zip(self.committed, find_lots(self.committed, plan.lots), strict=True):
            if index is not None:
                lot = lots[index]
                code, voyage, ship = fact.code or lot.code, fact.voyage or lot.voyage, lot.ship or fact.ship
                lots[index] = replace(lot, arrival=fact.arrival, code=code, voyage=voyage, ship=ship)
        return replace(plan, lots=tuple(lots))
