"""Finding a model's weights, and loading them once for each process."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from forecastkit._utils.importing import quiet_import
from forecastkit._utils.warning_filters import handling
from forecastkit.errors import MissingExtraError, WeightsError

_CONFIG, _WEIGHTS, _PATIENCE = "config.json", "model.safetensors", 5  # seconds
_lock, _loaded = threading.Lock(), dict[tuple[str, str | None], "Weights"]()


class Weights(NamedTuple):
    """The package's pipeline, and the commit that it came from; None for a folder."""

    pipeline: Any
    revision: str | None

    @property
    def takes_regressors(self) -> bool:
        """Chronos-2 and its successors do."""
        return hasattr(self.pipeline, "max_output_patches")

    @property
    def draws_paths(self) -> bool:
        """The first Chronos models give samples, and the later ones quantiles."""
        return not hasattr(self.pipeline, "quantiles")


def require_extra() -> None:
    """Check that the extra is installed without importing it, which takes seconds."""
    if find_spec("chronos") is None:
        raise MissingExtraError(
            "A pretrained model needs chronos-forecasting and PyTorch. Run "
            "'pip install chronos-forecasting', or pip install '.[pretrained]' in a clone."
        )


def weights_of(name: str, revision: str | None) -> Weights:
    """The weights from memory, a folder or the hub's cache; failing those, from the hub."""
    is_folder = os.path.isdir(folder := os.path.expanduser(name))
    key = (os.path.abspath(folder), None) if is_folder else (name, revision)
    with _lock:
        if key not in _loaded:
            require_extra()
            found = Weights(_pipeline(key[0], name), None) if is_folder else _from_hub(*key)
            _loaded[key] = _loaded.setdefault((key[0], found.revision or key[1]), found)
        return _loaded[key]


def _from_hub(name: str, revision: str | None) -> Weights:
    if name.startswith("s3://"):  # which the package fetches in its own way
        return Weights(_pipeline(name, name), None)
    if folder := _cached(name, revision, _CONFIG, _WEIGHTS):
        twin = _loaded.get((name, folder.name))
        return twin or Weights(_pipeline(str(folder), name), folder.name)
    _announce(name, revision)
    pipeline, folder = _pipeline(name, name, revision=revision), _cached(name, revision, _CONFIG)
    return Weights(pipeline, folder.name if folder else revision)


def _cached(name: str, revision: str | None, *files: str) -> Path | None:
    """The snapshot's folder, which is named after its commit."""
    with quiet_import():
        from huggingface_hub import try_to_load_from_cache

    try:
        found = [try_to_load_from_cache(name, file, revision=revision) for file in files]
    except ValueError:  # no name on the hub looks so
        raise _not_found(name) from None
    return Path(found[0]).parent if all(isinstance(one, str) for one in found) else None


def _announce(name: str, revision: str | None) -> None:
    """Say what is to be downloaded. One short request shows if there is a network."""
    from huggingface_hub import errors, get_hf_file_metadata, hf_hub_url

    try:
        url = hf_hub_url(name, _WEIGHTS, revision=revision)
        size = f"{(get_hf_file_metadata(url, timeout=_PATIENCE).size or 0) / 1e6:,.0f} MB"
    except errors.EntryNotFoundError:  # it is in several parts, or is an adapter
        size = "of unknown size"
    except (ValueError, errors.HfHubHTTPError) as error:
        raise _not_found(name, revision) from error
    except Exception as error:  # each HTTP client has errors of its own
        raise WeightsError(
            f"{name} is not on this machine, and huggingface.co cannot be reached. Download it "
            f"elsewhere with 'hf download {name} --local-dir weights', copy that folder here, and "
            "name it: Pretrained('weights')."
        ) from error
    text = f"downloading the weights of {name} from huggingface.co, {size}, once. No data are sent"
    print(f"forecastkit: {text}.", file=sys.stderr)


def _not_found(name: str, revision: str | None = None) -> WeightsError:
    return WeightsError(
        f"{name!r} is no folder here, and huggingface.co gives no such model"
        f"{f' at {revision}' * bool(revision)}. Check the name, such as 'amazon/chronos-2', or "
        "name a folder that holds the model."
    )


def _pipeline(source: str, name: str, **options: Any) -> Any:
    with quiet_import(), handling("ignore"):
        import torch
        from chronos import BaseChronosPipeline

    # Safetensors hold numbers alone, and no code comes with them.
    options |= {"trust_remote_code": False, "use_safetensors": True, "dtype": torch.float32}
    try:
        with handling("ignore"), _without_bars():
            return BaseChronosPipeline.from_pretrained(source, device_map="cpu", **options)
    except Exception as error:  # a folder can be wrong in any way
        raise WeightsError(
            f"{name} cannot be loaded as a Chronos model: {str(error).partition(chr(10))[0]} It "
            f"needs a {_CONFIG} and a {_WEIGHTS}, and no code of its own."
        ) from error


@contextmanager
def _without_bars() -> Iterator[None]:
    """Transformers would show one for every load, also in a log."""
    from transformers.utils import logging

    with suppress(AttributeError):
        previous = logging.set_tqdm_hook(lambda make, a, k: make(*a, **k | {"disable": True}))
    try:
        yield
    finally:
        with suppress(AttributeError):
            logging.set_tqdm_hook(previous)
