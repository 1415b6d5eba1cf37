"""How forecasters would have done in the past."""

from forecastkit.evaluation.rolling import backtest

__all__ = ["backtest"]
