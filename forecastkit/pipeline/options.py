"""A Forecaster's options, checked and in the form that the stages take."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import clone

from forecastkit import models
from forecastkit.data.options import (
    as_list,
    check_between,
    check_choice,
    check_count,
    check_periods,
    is_number,
)
from forecastkit.errors import DataError
from forecastkit.models.auto import Auto
from forecastkit.models.base import Model, require_model

MODELS: dict[str, type[Model]] = {
    "arima": models.ARIMA,
    "ets": models.ETS,
    "theta": models.Theta,
    "exponential_smoothing": models.ExponentialSmoothing,
    "regression": models.Regression,
    "decomposed": models.Decomposed,
    "fourier": models.Fourier,
    "croston": models.Croston,
    "sba": models.SBA,
    "tsb": models.TSB,
    "mean": models.Mean,
    "naive": models.Naive,
    "seasonal_naive": models.SeasonalNaive,
    "drift": models.Drift,
    "moving_average": models.MovingAverage,
}
INTERVALS = ("auto", "model", "calibrated", "bootstrap", "conformal")
TRANSFORMS = ("auto", None, "log", "sqrt", "boxcox")
MISSING = ("interpolate", "zero", "raise")


@dataclass(frozen=True)
class Options:
    """What a fit was asked for. ``periods`` is None when they are left to the data."""

    model: Model
    periods: tuple[float, ...] | None
    transform: str | float | None
    bias_adjust: bool
    intervals: str
    bounds: tuple[float, float]
    missing: str
    holidays: str | None
    seed: int

    @classmethod
    def checked(
        cls,
        *,
        model: Any,
        period: Any,
        transform: Any,
        bias_adjust: Any,
        intervals: Any,
        bounds: Any,
        missing: Any,
        outliers: Any,
        holidays: Any,
        random_state: Any,
    ) -> "Options":
        """From the Forecaster's arguments, or a DataError that names the one at fault."""
        if is_number(transform):
            check_between("A Box-Cox lambda", transform, -5, 5)
        else:
            check_choice("transform", transform, TRANSFORMS)
        check_choice("bias_adjust", bias_adjust, (True, False))
        check_choice("intervals", intervals, INTERVALS)
        check_choice("missing", missing, MISSING)
        check_choice("outliers", outliers, ("keep",))
        resolved = _model(model, transform, bias_adjust)
        if intervals == "auto":
            intervals = "calibrated" if isinstance(resolved, Auto) else "model"
        periods = None if isinstance(period, str) and period == "auto" else check_periods(period)
        # An unseeded forecaster draws its seed once, so that its intervals and paths still agree.
        seed = np.random.SeedSequence().entropy if random_state is None else random_state
        seed = check_count("random_state", seed, 0)
        limits = _bounds(bounds)
        return cls(
            resolved, periods, transform, bias_adjust, intervals, limits, missing, holidays, seed
        )


def _model(model: Any, transform: Any, bias_adjust: bool) -> Model:
    if not isinstance(model, str):
        require_model(model)
        return clone(model)  # so that a later change to the user's object cannot reach this fit
    check_choice("model", model, ("auto", *MODELS))
    if model == "auto":
        return Auto(roots=transform == "auto", bias_adjust=bias_adjust)
    return MODELS[model]()


def _bounds(bounds: Any) -> tuple[float, float]:
    pair = as_list(bounds)
    if len(pair) == 2 and all(x is None or is_number(x) or x in (-np.inf, np.inf) for x in pair):
        low = -np.inf if pair[0] is None else float(pair[0])
        high = np.inf if pair[1] is None else float(pair[1])
        if low < high:
            return low, high
    raise DataError(
        "bounds must be (lowest, highest), each a number or None, such as (0, None); "
        f"not {bounds!r}."
    )
