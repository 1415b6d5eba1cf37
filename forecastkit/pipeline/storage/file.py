"""The saved file: one JSON document with a version and a checksum. Loading it runs no code."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from forecastkit._utils.version import __version__
from forecastkit._utils.warning_filters import handling
from forecastkit.calendars.events import Events
from forecastkit.calendars.named_dates import plain_holidays
from forecastkit.data.series import TimeSeries
from forecastkit.errors import DataError, MissingExtraError, WeightsError, warn
from forecastkit.files.disk import write_bytes
from forecastkit.models.composites.auto import Choice
from forecastkit.notes import Kind, Note
from forecastkit.pipeline.history import History
from forecastkit.pipeline.identification import Identification
from forecastkit.pipeline.options import Options
from forecastkit.pipeline.prepare import Prepared
from forecastkit.pipeline.readings import Readings
from forecastkit.pipeline.state import State
from forecastkit.pipeline.stationarity import Stationarity
from forecastkit.pipeline.storage.calendars import decode_calendar, encode_calendar
from forecastkit.pipeline.storage.migrations import upgraded
from forecastkit.pipeline.storage.records import decode, encode, encode_fields

FORMAT, VERSION = "forecastkit.Forecaster", 3


def write(path: Any, parameters: dict[str, Any], state: State) -> None:
    """Save a Forecaster's arguments and what its fit produced."""
    content = content_of(parameters, state) | {
        "outlook": encode(state.outlook["median"].to_numpy())
    }
    head = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    document = head | {"sha256": checksum(content), "content": content}
    write_bytes(path, json.dumps(document, allow_nan=False).encode() + b"\n")


def content_of(parameters: dict[str, Any], state: State) -> dict[str, Any]:
    """A Forecaster's parameters and state, as JSON can hold them."""
    searched = state.stationarity
    updated, choice = state.data is not searched.data, state.identification.choice
    return {
        "parameters": encode_fields(
            parameters | {"holidays": plain_holidays(parameters["holidays"])}
        ),
        "options": encode(state.options),
        "transform": encode(searched.scale),
        "transform_reason": searched.reason,
        "searched": _encode_data(searched.data) | {"model": encode(choice.fit)},
        "choice": {name: encode(getattr(choice, name)) for name in Choice._fields[1:]},
        "updated": _encode_data(state.data) | {"model": encode(state.model)} if updated else None,
        "partner": encode(state.partner),
    }


def restored(content: dict[str, Any], make: Callable[..., Any]) -> tuple[Any, State]:
    """What ``make`` makes of the saved arguments, and the state."""
    state = _decode_state(content)
    return make(**{name: decode(one) for name, one in content["parameters"].items()}), state


@contextmanager
def loading(path: Any) -> Iterator[None]:
    """Turn any failure within into a DataError that names the file."""
    try:
        yield
    except (MissingExtraError, WeightsError):
        raise
    except Exception as error:  # a file that was edited can be wrong in any way
        raise DataError(
            f"{path} cannot be loaded: {error}. Upgrade forecastkit if a later version saved it; "
            "otherwise fit and save again."
        ) from error


def read(raw: bytes, path: Any, make: Callable[..., Any]) -> tuple[Any, State]:
    """A Forecaster and its state, from a file of any version."""
    document = _verified(raw, path)
    with loading(path):
        content = upgraded(document["content"], document["version"])
        with handling("ignore"):
            made, state = restored(content, make)
            # A fault should show now, and not in use.
            if state.outlook.isna().any(axis=None) or not all(type(n) is Note for n in state.notes):
                raise ValueError("its model cannot forecast")
        drift = np.abs(state.outlook["median"] - decode(content["outlook"])).max()
    # A learned model is trained anew, and another version of its library may train it otherwise.
    if drift > 1e-6 * np.abs(state.data.values).max():
        warn(
            f"{path} now forecasts up to {drift:.3g} away from what it did when it was saved, as "
            "the libraries or the machine differ. Its options and data are whole."
        )
    if lost := state.data.regressors.lost:
        warn(lost)
    return made, state


def checksum(content: Any) -> str:
    """A digest of the content, which a change of spacing or line endings leaves alone."""
    return hashlib.sha256(
        json.dumps(content, sort_keys=True, separators=(",", ":")).encode()
    ).hexdigest()


def _verified(raw: bytes, path: Any) -> Any:
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        if FORMAT.encode() not in raw[:200]:
            raise DataError(
                f"{path} is not a file that Forecaster.save wrote. For data, use fk.read."
            )
    elif type(version := document.get("version")) is int and version > VERSION:
        raise DataError(
            f"{path} has the newer format {version}, and this forecastkit reads up to {VERSION}. "
            "Upgrade forecastkit."
        )
    elif version in range(1, VERSION + 1) and checksum(document.get("content")) == document.get(
        "sha256"
    ):
        return document
    raise DataError(
        f"{path} is damaged, cut short or edited. Restore a copy, or fit and save again."
    )


def _encode_data(data: Prepared) -> dict[str, Any]:
    history, index = data.history, data.calendar.index
    is_read_otherwise = history.readings.availability or not np.array_equal(
        history.readings.values, data.observed.values, equal_nan=True
    )
    fields = {
        "name": data.observed.name,
        "observed": data.observed.values,
        "readings": history.readings if is_read_otherwise else None,
        "start": history.start,
        "closures": history.closures,
        "on_local_clock": history.on_local_clock,
        "values": data.values,
        "replaced": np.flatnonzero(data.replaced),
        "step": data.step,
        "periods": data.periods,
        "regressors": data.regressors,
    }
    notes = [
        encode(note)["note"]
        | {"dates": index.get_indexer(note.dates).tolist() if len(note.dates) else []}
        for note in data.notes
    ]
    return encode_fields(fields) | {"notes": notes, "calendar": encode_calendar(data.calendar)}


def _decode_data(record: dict[str, Any], options: Options) -> Prepared:
    observed, values = (decode(record[key]).reshape(-1) for key in ("observed", "values"))
    calendar = decode_calendar(record["calendar"], len(observed))
    series = TimeSeries(observed, calendar, decode(record["name"]))
    readings, closures = (
        decode(record.get("readings")) or Readings(observed),
        decode(record["closures"]),
    )
    history = History(series, readings, record["start"], closures, record["on_local_clock"])
    if len(history.rows) != len(values):
        raise ValueError("its values and dates disagree")
    replaced = np.zeros(len(values), dtype=bool)
    replaced[record["replaced"]] = True
    notes = tuple(
        Note(Kind[one["kind"]], one["text"], one["changed"], calendar.index[one["dates"]])
        for one in record["notes"]
    )
    periods, regressors, step = (decode(record[key]) for key in ("periods", "regressors", "step"))
    if isinstance(events := regressors.holidays, Events) and not events.follows_moves:
        columns = dict(zip(regressors.names, regressors.table.T, strict=True))
        regressors = replace(regressors, holidays=events.recognised(calendar, columns))
    is_given = options.periods is not None
    return Prepared(history, values, replaced, periods, regressors, notes, step, is_given)


def _decode_state(content: dict[str, Any]) -> State:
    options, scale = decode(content["options"]), decode(content["transform"])
    options.model.check()
    data = _decode_data(content["searched"], options)
    sample = data.sample.after(scale)
    stationarity = Stationarity(data, scale, content["transform_reason"], sample, options.model)
    model = decode(content["searched"]["model"], sample)
    choice = Choice(model, **{name: decode(one) for name, one in content["choice"].items()})
    identification = Identification(stationarity, choice)
    if content["updated"] is not None:
        data = _decode_data(content["updated"], options)
        model = decode(content["updated"]["model"], data.sample.after(scale))
    return State(options, data, stationarity, identification, model, decode(content.get("partner")))
