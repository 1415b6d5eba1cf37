"""From sample paths of demand to how much to order."""

from forecastkit.ordering.arguments import Arguments
from forecastkit.ordering.rule import Demand, Policy, orders

__all__ = ["Arguments", "Demand", "Policy", "orders"]
