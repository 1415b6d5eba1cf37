"""From questions in plain arrays to a pretrained model's quantiles, a batch at a time."""

import inspect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.warning_filters import handling
from forecastkit.models.families.pretrained.weights import Weights

_MOST_VALUES, _MOST_ROWS = 32_768, 64  # in a batch: larger ones are no quicker on a CPU
_SAMPLES, _SAMPLED = 200, np.arange(1, 20) / 20
# Every option that some model of the package has, so that none of their defaults applies.
_OPTIONS = {
    "aggregation": None,
    "clip_nonnegative": False,
    "context_upsampling": False,
    "cross_learning": False,
    "limit_prediction_length": False,
    "nan_context_fallback": None,
    "num_samples": _SAMPLES,
    "snap_integers": False,
    "symmetric_averaging": False,
    "temperature": 1.0,
    "top_k": 50,
    "top_p": 1.0,
    "trend_differencing": False,
}


class Question(NamedTuple):
    """What is to be continued: ``values``, with NaN in their gaps.

    The regressors have a row for each of those, and for each step ahead; NaN where not known.
    """

    weights: Weights
    values: Floats
    past: Floats
    future: Floats


def probabilities_of(weights: Weights) -> Floats:
    """The probabilities of the quantiles that a model gives."""
    return _SAMPLED if weights.draws_paths else np.array(weights.pipeline.quantiles, float)


def answered(questions: Sequence[Question], threads: int | None = None) -> list[Floats]:
    """Ordered quantiles by step for each question. No answer depends on another."""
    found: dict[int, Floats] = {}
    with _on_threads(threads), handling("ignore"):  # of long horizons, which the docs tell of
        for batch in _batches(questions):
            found |= zip(batch, _quantiles([questions[i] for i in batch]), strict=True)
    return [found[i] for i in range(len(questions))]


def _batches(questions: Sequence[Question]) -> Iterator[list[int]]:
    """Batches of one model, horizon and kind of regressors, and of like lengths."""
    kinds = defaultdict(list)
    for i, one in enumerate(questions):
        kinds[id(one.weights.pipeline), len(one.future), *_is_known(one)].append(i)
    for places in kinds.values():
        places.sort(key=lambda i: -len(questions[i].values))
        while places:
            first = questions[places[0]]
            rows = min(_MOST_VALUES // len(first.values), _MOST_ROWS)
            size = 1 if first.weights.draws_paths else max(rows // (1 + first.past.shape[1]), 1)
            yield places[:size]
            del places[:size]


def _quantiles(batch: list[Question]) -> list[Floats]:
    import torch

    weights, h = batch[0].weights, len(batch[0].future)
    # Single precision would lose a small movement on a high level. The first models do not centre.
    centres = [0 if weights.draws_paths else float(np.nanmean(one.values)) for one in batch]
    scales = [np.nanmax(np.abs(x.values - c)) or 1 for x, c in zip(batch, centres, strict=True)]
    inputs = [_input(*own) for own in zip(batch, centres, scales, strict=True)]
    longest = min(max(len(one.values) for one in batch), weights.pipeline.model_context_length)
    options = _OPTIONS | {"batch_size": _MOST_VALUES, "context_length": longest}
    takes = inspect.signature(weights.pipeline.predict).parameters
    with torch.random.fork_rng(devices=[]), torch.inference_mode():
        torch.manual_seed(0)
        found = weights.pipeline.predict(
            inputs, h, **{name: x for name, x in options.items() if name in takes}
        )
    tables = (one.numpy().astype(float).reshape(-1, h) for one in found)
    tables = (np.quantile(x, _SAMPLED, axis=0) if weights.draws_paths else x for x in tables)
    return [c + s * np.sort(x.T) for x, c, s in zip(tables, centres, scales, strict=True)]


def _input(question: Question, centre: float, scale: float) -> Any:
    import torch

    target = torch.tensor((question.values - centre) / scale, dtype=torch.float32)
    if not question.past.size:
        return target
    usual, spread = question.past.mean(axis=0), question.past.std(axis=0)
    past, future = (((x - usual) / spread).astype(np.float32).T for x in question[2:])
    known = np.flatnonzero(_is_known(question))
    return {
        "target": target,
        "past_covariates": {f"x{j}": x for j, x in enumerate(past)},
        "future_covariates": {f"x{j}": future[j] for j in known},
    }


def _is_known(question: Question) -> list[bool]:
    return [not np.isnan(x).all() for x in question.future.T]


@contextmanager
def _on_threads(threads: int | None) -> Iterator[None]:
    import torch

    usual = torch.get_num_threads()
    torch.set_num_threads(threads or usual)
    try:
        yield
    finally:
        torch.set_num_threads(usual)
