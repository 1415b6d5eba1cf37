"""A saved panel: one zip file of JSON and Parquet, with a version. Loading it runs no code."""

import hashlib
import io
import json
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import pandas as pd
import pyarrow as pa

from forecastkit._utils import limits
from forecastkit._utils.version import __version__
from forecastkit._utils.warning_filters import handling
from forecastkit.calendars.named_dates import plain_holidays
from forecastkit.data.frames import FrameKind
from forecastkit.data.series import as_series
from forecastkit.errors import DataError, collected_warnings, concerning
from forecastkit.files.disk import write_bytes
from forecastkit.models.framework.network import Networks
from forecastkit.panel.engines import Engine
from forecastkit.panel.fit import PanelFit, arranged
from forecastkit.panel.hierarchy.totals import without_parents
from forecastkit.panel.local import LocalFit
from forecastkit.panel.pooling.blend import Blend
from forecastkit.panel.pooling.encoding import Measure, Vocabulary
from forecastkit.panel.pooling.features import Features
from forecastkit.panel.pooling.holdout import Holdout
from forecastkit.panel.pooling.network import PooledNetwork
from forecastkit.panel.pooling.pool import Pool
from forecastkit.panel.reading import Panel
from forecastkit.panel.series import SeriesForecast
from forecastkit.panel.specification import Specification
from forecastkit.panel.stowage import as_json
from forecastkit.pipeline import Forecaster
from forecastkit.pipeline.storage.file import VERSION
from forecastkit.pipeline.storage.records import decode, encode

FORMAT, _MANIFEST = "forecastkit.PanelForecaster", "manifest.json"
RECORDS: dict[str, Any] = {
    "pool": Pool,
    "features": Features,
    "measure": Measure,
    "vocabulary": Vocabulary,
    "pooled_network": PooledNetwork,
    "networks": Networks,
    "blend": Blend,
}
Members = dict[str, bytes]


def write(path: Any, parameters: dict[str, Any], fit: PanelFit) -> None:
    """Save a PanelForecaster's arguments, its data and its fit."""
    members: Members = {}
    source, spec = fit.panel, fit.spec
    template = spec.template.get_params(deep=False)
    hierarchy, method = (
        (fit.hierarchy.declared, fit.hierarchy.method) if fit.hierarchy else (None, "auto")
    )
    # What shapes the fit is saved as it was fitted, whatever has been set since.
    parameters = parameters | dict(
        zip(("id_col", "time_col", "target_col"), spec.columns, strict=True)
    )
    if is_labels := isinstance(hierarchy, pd.Series):
        hierarchy = hierarchy.name, hierarchy.index, hierarchy
    given = parameters["forecaster"]
    own = given.get_params(deep=False) if isinstance(given, Forecaster) else None
    content = {
        "parameters": parameters
        | {
            "client": None,
            "hierarchy": hierarchy,
            "reconcile": method,
            "forecaster": None if own else given,
        },
        "forecaster": own and own | {"holidays": plain_holidays(given.holidays)},
        "has_labels": is_labels,
        "template": template,
        "h": spec.h,
        "warnings": fit.warnings,
        "data": _frames(source.data, "data", members),
        "X": None if source.X is None else _frames(pd.DataFrame(source.X), "X", members),
        "kind": source.kind and source.kind.described(),
    }
    parts = {"series": fit, "totals": fit.totals}
    manifest = {name: encode(value) for name, value in content.items()}
    manifest |= {name: one and _encode_fit(one, name, members) for name, one in parts.items()}
    members["content.json"] = json.dumps(manifest, allow_nan=False).encode()
    head = {"format": FORMAT, "version": VERSION, "written_by": __version__}
    members[_MANIFEST] = json.dumps(head | {"sha256": _checksums(members)}).encode()
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for (
            name,
            member,
        ) in members.items():  # without a date, so that the same fit is the same file
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED, 3)
    write_bytes(path, file.getvalue())


class Saved:
    """A file's content. Each series' model is decoded only when it is used."""

    def __init__(self, raw: bytes, path: Any) -> None:
        self._members = _verified(raw, path)
        self._content = json.loads(self._members["content.json"])

    def __getitem__(self, name: str) -> Any:
        return decode(self._content[name])

    def parameters(self) -> dict[str, Any]:
        """The saved PanelForecaster's parameters."""
        found = self["parameters"]
        if self["has_labels"]:
            name, index, labels = found["hierarchy"]
            found["hierarchy"] = pd.Series(labels, pd.Index(index, tupleize_cols=False), name=name)
        return found | (
            {"forecaster": Forecaster(**self["forecaster"])} if self["forecaster"] else {}
        )

    def fit(self, options: Any) -> PanelFit:
        """Bare, for a PanelForecaster with the saved ``options``."""
        asked = copy(options).set_params(forecaster=Forecaster(**self["template"]))
        spec = Specification.of(asked, self["h"], None, None).kept()
        spec = replace(spec, is_summed=options.hierarchy is not None)
        with collected_warnings():  # the fit gave them, and its summary has them
            panel = Panel.read(
                self._frames("data"), spec.columns, self._frames("X"), spec.options.named_columns
            )
            panel = replace(panel, kind=self["kind"] and FrameKind.of(*self["kind"]))
            panel, hierarchy = arranged(panel, options, bool(self._content["series"]["held_out"]))
        panel = without_parents(panel, hierarchy) if hierarchy else panel
        fit = self._part("series", panel, spec)
        if [one.forecast.name for one in fit.fits] != panel.names:
            raise ValueError("its data and its models disagree")
        totals = self._part("totals", panel, spec.for_totals()) if hierarchy else None
        return replace(fit, hierarchy=hierarchy, totals=totals, warnings=self["warnings"])

    def _frames(self, name: str) -> Any:
        """The saved data, or X."""
        if (layout := self[name]) is None:
            return None
        with handling("ignore"):  # pandas 2 warns of how older versions of Arrow give it periods
            read = [pd.read_parquet(io.BytesIO(self._members[file])) for file in layout["files"]]
        if "columns" in layout:
            return read[0].set_axis(pd.Index(layout["columns"], tupleize_cols=False), axis=1)
        found = {place: rows["y"] for frame in read for place, rows in frame.groupby("series")}
        return {key: found[place].rename(own) for place, (key, own) in enumerate(layout["names"])}

    def _part(self, part: str, panel: Panel, spec: Specification) -> PanelFit:
        """The series, or the totals, whose panel is made only when they are reopened."""
        record, lines = self._content[part], self._members[f"{part}.jsonl"].decode().splitlines()
        fits = []
        for (name, notes), line in zip(decode(record["notes"]), lines, strict=True):
            empty = SeriesForecast.failed(name, (0, 0), "")
            fits.append(LocalFit(empty, notes, None if line == "null" else line))
        if record["held_out"] and panel.calendar:
            spec = replace(spec, holdout=Holdout(panel.calendar, spec.h, record["held_out"], {}))
        return PanelFit(panel, spec, Engine(), fits, _decode_record(record["pool"]), is_bare=True)


def _encode_fit(fit: PanelFit, part: str, members: Members) -> dict[str, Any]:
    lines = []
    for one in fit.fits:
        with concerning(f"Series {one.forecast.name!r}"):
            lines.append("null" if one.forecaster is None else as_json(one.forecaster))
    members[f"{part}.jsonl"] = "\n".join(lines).encode()
    return {
        "notes": encode([(one.forecast.name, one.notes) for one in fit.fits]),
        "pool": _encode_record(fit.pool),
        "held_out": fit.spec.holdout.steps if fit.spec.holdout else 0,
    }


def _encode_record(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_encode_record, value))
    for name, kind in RECORDS.items():
        if type(value) is kind:
            return {name: {key: _encode_record(one) for key, one in value._asdict().items()}}
    return encode(value)


def _decode_record(record: Any) -> Any:
    if isinstance(record, list):
        return list(map(_decode_record, record))
    if isinstance(record, dict) and (kind := RECORDS.get(name := next(iter(record)))):
        return kind(**{key: _decode_record(one) for key, one in record[name].items()})
    return decode(record)


def _frames(data: Any, name: str, members: Members) -> dict[str, Any]:
    """Write the data as Parquet. A dict has a file for each kind of date and value."""
    layout: dict[str, Any]
    if isinstance(data, Mapping):
        groups, each = defaultdict(list), {key: as_series(y) for key, y in data.items()}
        for place, y in enumerate(each.values()):
            groups[y.index.dtype, y.index.name, y.dtype].append(
                y.to_frame("y").assign(series=place)
            )
        frames = [pd.concat(group) for group in groups.values()]
        layout = {"names": [(key, y.name) for key, y in each.items()]}
    else:
        frames = [data.set_axis(list(map(str, range(data.shape[1]))), axis=1)]
        layout = {"columns": list(data.columns)}
    files = [f"{name}-{i}.parquet" for i in range(len(frames))]
    for file, frame in zip(files, frames, strict=True):
        frame.attrs = {}
        try:
            members[file] = frame.to_parquet()
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise DataError(
                f"A column of {name} mixes kinds of value, and cannot be saved ({error.args[0]}). "
                "Give it one type, and fit again."
            ) from error
    return layout | {"files": files}


def _checksums(members: Members) -> dict[str, str]:
    return {
        name: hashlib.sha256(one).hexdigest() for name, one in members.items() if name != _MANIFEST
    }


def _verified(raw: bytes, path: Any) -> Members:
    damaged = DataError(
        f"{path} is damaged, cut short or edited. Restore a copy, or fit and save again."
    )
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if _MANIFEST not in archive.namelist():
                raise DataError(f"{path} is not a file that save wrote. For data, use fk.read.")
            size = sum(member.file_size for member in archive.infolist())
            limits.require_within(
                size, 8 * limits.FILE_BYTES, f"The unpacked size of {path}", "Split the panel."
            )
            members = {name: archive.read(name) for name in archive.namelist()}
        head = json.loads(members[_MANIFEST])
        is_ours, is_newer = head["format"] == FORMAT, head["version"] > VERSION
    except DataError:
        raise
    except Exception as error:  # the libraries report damage by any error at all
        raise damaged from error
    if is_ours and is_newer:
        raise DataError(
            f"{path} has the newer format {head['version']}, and this forecastkit reads up to "
            f"{VERSION}. Upgrade forecastkit."
        )
    if not is_ours or head.get("sha256") != _checksums(members):
        raise damaged
    return members
