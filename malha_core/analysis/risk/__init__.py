"""How a plan fares when ships are late and forecasts err, and how to make a plan that fares better."""

from malha_core.analysis.risk.assessment import RiskReport, TankRisk, assess_risk
from malha_core.analysis.risk.window import Threat, WindowRisk

__all__ = ["RiskReport", "TankRisk", "Threat", "WindowRisk", "assess_risk"]
