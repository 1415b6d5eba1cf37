"""Neural networks: a perceptron by scikit-learn, and two by PyTorch."""

import importlib.util
from abc import abstractmethod
from typing import Any

import numpy as np

from forecastkit._utils.arrays import Floats
from forecastkit._utils.checks import as_list, check_choice, check_count, check_fixed_seed
from forecastkit._utils.importing import quiet_import
from forecastkit.errors import MissingExtraError
from forecastkit.models.families.learned.regressed import Regressed

LEARNING_RATE = 0.005
_PATIENCE, _GAIN = 10, 0.01  # so many epochs must lower the error by this share
_HELD_BACK = 0.2
_BATCHES, _SMALLEST_BATCH = 12, 32


class Network(Regressed):
    """Trained for as many epochs as did best on the latest examples, when those were held back."""

    max_epochs: int
    random_state: int

    @abstractmethod
    def untrained(self, n_lags: int, n_inputs: int, batch_size: int) -> Any:
        """A seeded network with ``predict``, and a ``partial_fit`` that runs one epoch."""

    def check(self) -> None:
        super().check()
        check_count("max_epochs", self.max_epochs)
        check_fixed_seed(self.random_state)

    def regress(self, inputs: Floats, targets: Floats, n_lags: int) -> Any:
        early = len(targets) - max(int(_HELD_BACK * len(targets)), 1)
        shape = n_lags, inputs.shape[1], min(max(early // _BATCHES, _SMALLEST_BATCH), early)
        trial, losses = self.untrained(*shape), list[float]()
        while len(losses) < self.max_epochs and not _has_stalled(losses):
            trial.partial_fit(inputs[:early], targets[:early])
            losses.append(float(np.mean((trial.predict(inputs[early:]) - targets[early:]) ** 2)))
        # The latest examples matter most to a forecast, so start again with them included.
        network = self.untrained(*shape)
        for _ in range(np.argmin(losses) + 1):
            network.partial_fit(inputs, targets)
        return network


def _has_stalled(losses: list[float]) -> bool:
    earlier = min(losses[:-_PATIENCE], default=np.inf)
    return min(losses[-_PATIENCE:], default=0) >= (1 - _GAIN) * earlier


class MLP(Network):
    """A multilayer perceptron on past values, calendar terms and any regressors.

    Parameters
    ----------
    hidden : int or list of int
        The units in each hidden layer.
    lags, strategy
        As for ``Lagged``.
    max_epochs : int
        Training stops sooner once the error on the latest fifth of the series stops falling.
    random_state : int
        The seed of the first weights and of the batches.
    """

    def __init__(
        self,
        hidden: Any = 32,
        *,
        lags: Any = "auto",
        strategy: str = "recursive",
        max_epochs: int = 200,
        random_state: int = 0,
    ) -> None:
        self.hidden = hidden
        self.lags = lags
        self.strategy = strategy
        self.max_epochs = max_epochs
        self.random_state = random_state

    @property
    def label(self) -> str:
        return "MLP"

    def check(self) -> None:
        super().check()
        for units in as_list(self.hidden) or [self.hidden]:
            check_count("hidden", units)

    def untrained(self, n_lags: int, n_inputs: int, batch_size: int) -> Any:
        from sklearn.neural_network import MLPRegressor  # a plain forecast never needs it

        return MLPRegressor(
            hidden_layer_sizes=as_list(self.hidden),
            alpha=0.1,
            batch_size=batch_size,
            learning_rate_init=LEARNING_RATE,
            random_state=np.random.RandomState(self.random_state),  # a number repeats its batches
        )


class _TorchNetwork(Network):
    hidden: int

    @abstractmethod
    def encoder(self, layers: Any, n_lags: int) -> Any:
        """The part that sums up a window, made from the module of ``layers``."""

    def check(self) -> None:
        super().check()
        check_count("hidden", self.hidden)
        if importlib.util.find_spec("torch") is None:
            raise MissingExtraError(
                f"{type(self).__name__} needs PyTorch. Run 'pip install torch', or install "
                "forecastkit with its extra: pip install '.[neural]' in a clone. MLP works without."
            )

    def untrained(self, n_lags: int, n_inputs: int, batch_size: int) -> Any:
        with quiet_import():
            from forecastkit.models.families.learned import layers

        with layers.seeded(self.random_state):
            network = layers.Forecasting(self.encoder(layers, n_lags), n_lags, n_inputs)
        return layers.Trainer(network, batch_size, LEARNING_RATE, self.random_state)


class CNN(_TorchNetwork):
    """A convolutional network over the past values. It needs the ``neural`` extra.

    Parameters
    ----------
    hidden : int
        The channels in each of its two convolutions.
    lags, strategy, max_epochs, random_state
        As for ``MLP``.
    """

    def __init__(
        self,
        hidden: int = 16,
        *,
        lags: Any = "auto",
        strategy: str = "recursive",
        max_epochs: int = 200,
        random_state: int = 0,
    ) -> None:
        self.hidden = hidden
        self.lags = lags
        self.strategy = strategy
        self.max_epochs = max_epochs
        self.random_state = random_state

    @property
    def label(self) -> str:
        return "CNN"

    def encoder(self, layers: Any, n_lags: int) -> Any:
        return layers.Convolutions(n_lags, int(self.hidden))


class RNN(_TorchNetwork):
    """A recurrent network over the past values. It needs the ``neural`` extra.

    Parameters
    ----------
    hidden : int
        The size of its state.
    cell : {"lstm", "gru"}
    lags, strategy, max_epochs, random_state
        As for ``MLP``.
    """

    def __init__(
        self,
        hidden: int = 16,
        *,
        cell: str = "lstm",
        lags: Any = "auto",
        strategy: str = "recursive",
        max_epochs: int = 200,
        random_state: int = 0,
    ) -> None:
        self.hidden = hidden
        self.cell = cell
        self.lags = lags
        self.strategy = strategy
        self.max_epochs = max_epochs
        self.random_state = random_state

    @property
    def label(self) -> str:
        return self.cell.upper()

    def check(self) -> None:
        check_choice("cell", self.cell, ("lstm", "gru"))
        super().check()

    def encoder(self, layers: Any, n_lags: int) -> Any:
        return layers.Recurrence(self.cell, int(self.hidden))
