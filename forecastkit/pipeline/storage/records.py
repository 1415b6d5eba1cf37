"""Specifications and fits as plain JSON values.

Kinds and field names are part of the saved format: to rename one, migrate it on loading.
"""

import dataclasses
import datetime
import math
import os
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator

from forecastkit import models
from forecastkit.analysis.differencing import Differencing
from forecastkit.analysis.unit_roots import UnitRootTest
from forecastkit.calendars.closures import Closures
from forecastkit.calendars.events import Events, Span
from forecastkit.calendars.identities import Identity
from forecastkit.calendars.special_days import SpecialDays
from forecastkit.calendars.version_1 import Holidays
from forecastkit.cleaning.counters import Counter
from forecastkit.cleaning.shocks import Step
from forecastkit.effects import Effects
from forecastkit.effects.curves import Curves, Term
from forecastkit.effects.indicators import Indicator
from forecastkit.errors import DataError
from forecastkit.models.composites.auto import Auto
from forecastkit.models.families.arima.fit import ARIMAFit
from forecastkit.models.families.arima.form import LONGEST_LAG
from forecastkit.models.families.arima.form import Form as ARIMAForm
from forecastkit.models.families.ets.fit import ETSFit
from forecastkit.models.families.ets.form import Form as ETSForm
from forecastkit.models.families.gam.additive import Additive
from forecastkit.models.families.gam.correction import Correction, Reach
from forecastkit.models.families.gam.fit import HoldoutErrors
from forecastkit.models.families.gam.link import Link
from forecastkit.models.families.gam.rhythm import Rhythm
from forecastkit.models.families.gam.spread import Spread
from forecastkit.models.families.learned.training import Training
from forecastkit.models.framework import Model, Sample
from forecastkit.models.framework.fit import RECORDS
from forecastkit.models.framework.network import Networks
from forecastkit.models.framework.search import Candidate, Search
from forecastkit.models.framework.view import ViewFit
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.availability import Availability
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.partner import Partner
from forecastkit.pipeline.readings import Readings
from forecastkit.pipeline.regressors import Regressors
from forecastkit.pipeline.storage import estimators
from forecastkit.transforms import Transform

# Nothing else can be built from a file.
KINDS: dict[str, Any] = {
    **{name: getattr(models, name) for name in models.__all__},
    "Auto": Auto,
    "options": Options,
    "regressors": Regressors,
    "holidays": Holidays,
    "note": Note,
    "closures": Closures,
    "effects": Effects,
    "curves": Curves,
    "term": Term,
    "events": Events,
    "identity": Identity,
    "span": Span,
    "indicator": Indicator,
    "readings": Readings,
    "availability": Availability,
    "counter": Counter,
    "special_days": SpecialDays,
    "level_step": Step,
    "transform": Transform,
    "differencing": Differencing,
    "test": UnitRootTest,
    "search": Search,
    "candidate": Candidate,
    "arima_form": ARIMAForm,
    "ets_form": ETSForm,
    "training": Training,
    "gam_additive": Additive,
    "gam_correction": Correction,
    "gam_link": Link,
    "gam_reach": Reach,
    "gam_rhythm": Rhythm,
    "gam_spread": Spread,
    "gam_trial": HoldoutErrors,
    "networks": Networks,
    "partner": Partner,
    **RECORDS,
}
_UNSTORED = ("sample", "dates")
_NAMES = {kind: name for name, kind in KINDS.items()}


def fields_of(kind: Any) -> list[str]:
    """The fields that are stored. A fit's sample is not: the file holds the series once."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.name not in _UNSTORED]
    return list(kind._fields)


def encode(value: Any) -> Any:
    """A value as JSON can hold it. Each object has one key, which says what it is."""
    if isinstance(value, Kind):
        return value.name
    if isinstance(value, np.generic):
        value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, Model) and type(value) in _NAMES:
        return {_NAMES[type(value)]: encode_fields(value.get_params(deep=False))}
    if type(value) in _NAMES:
        fields = {name: getattr(value, name) for name in fields_of(type(value))}
        return {_NAMES[type(value)]: encode_fields(fields)}
    if isinstance(value, BaseEstimator) and not isinstance(value, Model):
        return {"estimator": [type(value).__name__, encode(estimators.options_to_store(value))]}
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        cells = value.astype(object)
        cells[np.isnan(value)] = None
        return {"array": cells.tolist()}
    if isinstance(value, tuple):
        return {"tuple": [encode(one) for one in value]}
    if isinstance(value, list | range | set | np.ndarray | pd.Series | pd.Index):
        return [encode(one) for one in value]
    if isinstance(value, dict):
        return {"map": [[encode(key), encode(one)] for key, one in value.items()]}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return {"timestamp": value.isoformat()}
    raise DataError(
        f"A {type(value).__name__} cannot be saved ({value!r}). Use forecastkit's own models, and "
        "text or numbers for names and options."
    )


def encode_fields(fields: dict[str, Any]) -> dict[str, Any]:
    """Named values, each encoded."""
    return {name: encode(value) for name, value in fields.items()}


def decode(record: Any, sample: Sample | None = None) -> Any:
    """The value that ``encode`` was given. A fit needs the ``sample`` that it belongs to."""
    if isinstance(record, list):
        return [decode(one, sample) for one in record]
    if not isinstance(record, dict):
        return record
    ((name, content),) = record.items()
    match name:
        case "float":
            return float(content)
        case "array":
            return np.array(content, dtype=np.float64)
        case "tuple":
            return tuple(decode(content, sample))
        case "map":
            return dict(decode(content, sample))
        case "timestamp":
            return pd.Timestamp(content)
        case "estimator":
            return estimators.rebuilt(*decode(content))
    if name not in KINDS:
        raise ValueError(f"it holds a {name!r}, which this version of forecastkit does not know")
    kind = KINDS[name]
    fields = {key: decode(one, sample) for key, one in content.items() if key != "inner"}
    if kind is Note:
        fields["kind"] = Kind[fields["kind"]]
    if issubclass(kind, ViewFit):
        fields["inner"] = decode(content["inner"], fields["view"].inner)
    if "sample" in getattr(kind, "__dataclass_fields__", ()):
        fields["sample"] = sample
    return _safe_for_kernels(kind(**fields))


def _safe_for_kernels(value: Any) -> Any:
    """Compiled code does not check its bounds, so sizes from a file are checked here."""
    if isinstance(value, ARIMAFit):
        form, n = value.form, len(value.sample)
        whole = all(type(order) is int and 0 <= order <= n for order in form[:6])
        size = form.n_terms + form.constant + len(value.kept)
        fits = value.differencing.lost == form.lost < n and value.coefficients.shape == (size,)
        if not (whole and 0 < form.m <= LONGEST_LAG and fits):
            raise ValueError("an ARIMA model's orders and coefficients disagree")
    if isinstance(value, ETSFit) and (value.form.m < 1 or value.x.shape != (value.form.m + 5,)):
        raise ValueError("an ETS model's form and parameters disagree")
    return value
