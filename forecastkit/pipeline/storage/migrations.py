"""The content of older files, as the present format has it."""

import re
from typing import Any

_CHOICE = ("route", "left_out", "floor")
# Version 1 kept only a note's words.
_KINDS_BY_OPENING = {
    "OUTLIERS": "Replaced ",
    "SPAN": "The series starts",
    "GAPS": "Filled ",
    "SEASON": "Too short",
    "REGRESSORS": "Dropped |Interpolated X|The holidays|.* was dropped: ",
    "READING": "In the file|The rows",
    "MODEL": "",
}


def upgraded(content: dict[str, Any], version: int) -> dict[str, Any]:
    """The same content in the present format."""
    return _from_version_1(content) if version == 1 else content


def _from_version_1(content: dict[str, Any]) -> dict[str, Any]:
    (model,) = content["searched"]["model"].values()
    choice = {name: model[name] for name in _CHOICE}
    content = _without_choices(content)
    for data in filter(None, [content["searched"], content["updated"]]):
        notes = [note["note"] | {"dates": []} for note in data["notes"]["tuple"]]
        data |= {
            "notes": notes,
            "start": 0,
            "closures": {"closures": {}},
            "step": None,
            "on_local_clock": False,
        }
        data["observed"] = {"array": list(data["values"]["array"])}
        for position, value in [*((at, None) for at in data["filled"]), *data["replaced"]["map"]]:
            data["observed"]["array"][position] = value
        data["replaced"] = [position for position, _ in data["replaced"]["map"]]
    return content | {"choice": choice}


def _without_choices(node: Any) -> Any:
    """Every fit had the fields of a choice. Notes also get their kind here."""
    if isinstance(node, list):
        return [_without_choices(one) for one in node]
    if not isinstance(node, dict):
        return node
    if set(node) == {"note"}:
        text = node["note"]["text"]
        kind = next(kind for kind, start in _KINDS_BY_OPENING.items() if re.match(start, text))
        return {"note": node["note"] | {"kind": kind}}
    return {key: _without_choices(one) for key, one in node.items() if key not in _CHOICE}
