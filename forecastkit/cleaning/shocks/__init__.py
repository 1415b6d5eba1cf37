"""Spikes, stock-outs, dips and steps, as the default finds them. docs/methods.md has the rules."""

from forecastkit.cleaning.shocks.search import Shocks, find_shocks
from forecastkit.cleaning.shocks.steps import Step

__all__ = ["Shocks", "Step", "find_shocks"]
