"""The rules of a plan, one module a rule. The rest of Malha goes through `RULES` and the `Ledger`.

`base` lists the questions that a rule may answer, and `quota` answers most of them for a daily or monthly limit.
"""

from malha_core.rules.base import Breach, Obstacle, Refusal, Resource, ResourceKind, Rule, Tally, Usage, describe
from malha_core.rules.calendar import Stoppage
from malha_core.rules.ledger import RULES, Ledger, quotas, rule_of
from malha_core.rules.pipes import Clash, PipeUse
from malha_core.rules.quota import Overload, Quota, Use

__all__ = [
    "RULES",
    "Breach",
    "Clash",
    "Ledger",
    "Obstacle",
    "Overload",
    "PipeUse",
    "Quota",
    "Refusal",
    "Resource",
    "ResourceKind",
    "Rule",
    "Stoppage",
    "Tally",
    "Usage",
    "Use",
    "describe",
    "quotas",
    "rule_of",
]
