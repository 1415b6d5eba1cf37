"""All that needs PyTorch. An encoder maps windows of past values to ``width`` features."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import torch
from torch import nn

from forecastkit._utils.arrays import Floats

_WEIGHT_DECAY = 1e-3


class Convolutions(nn.Module):
    """Two causal convolutions, the second dilated, read out at every lag."""

    def __init__(self, n_lags: int, channels: int) -> None:
        super().__init__()
        self.width = channels
        self.stack = nn.Sequential(
            nn.ConstantPad1d((6, 0), 0.0),
            nn.Conv1d(1, channels, 3),
            nn.ReLU(),
            nn.Conv1d(channels, channels, 3, dilation=2),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(channels * n_lags, channels),
        )

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.stack(windows[:, None, :])


class Recurrence(nn.Module):
    """The last state of an LSTM or a GRU."""

    def __init__(self, cell: str, size: int) -> None:
        super().__init__()
        self.width = size
        self.cells = {"lstm": nn.LSTM, "gru": nn.GRU}[cell](1, size, batch_first=True)

    def forward(self, windows: torch.Tensor) -> torch.Tensor:
        return self.cells(windows[:, :, None])[0][:, -1]


class Forecasting(nn.Module):
    """An encoder and the context through one more layer, added to a linear map of all inputs."""

    def __init__(self, encoder: nn.Module, n_lags: int, n_inputs: int) -> None:
        super().__init__()
        self.encoder, self.n_lags, width = encoder, n_lags, encoder.width
        self.head = nn.Sequential(
            nn.Linear(width + n_inputs - n_lags, width), nn.ReLU(), nn.Linear(width, 1)
        )
        self.linear = nn.Linear(n_inputs, 1)
        nn.init.zeros_(self.linear.weight)

    def forward(self, inputs: torch.Tensor) -> torch.Tensor:
        features = torch.cat([self.encoder(inputs[:, : self.n_lags]), inputs[:, self.n_lags :]], 1)
        return (self.head(features) + self.linear(inputs))[:, 0]


class Trainer:
    """A network with scikit-learn's ``partial_fit`` and ``predict``."""

    def __init__(self, network: nn.Module, batch_size: int, rate: float, seed: int) -> None:
        self._network = network.float()
        self._optimiser = torch.optim.Adam(
            network.parameters(), rate, weight_decay=_WEIGHT_DECAY, fused=True
        )
        self._batch_size, self._random = batch_size, np.random.RandomState(seed)

    def partial_fit(self, inputs: Floats, targets: Floats) -> None:
        """One pass over the examples, in shuffled batches."""
        order = self._random.permutation(len(targets))
        x, y = _tensor(inputs), _tensor(targets)
        with _one_thread(), torch.enable_grad():
            for batch in np.array_split(order, len(order) // self._batch_size):
                self._optimiser.zero_grad()
                nn.functional.mse_loss(self._network(x[batch]), y[batch]).backward()
                self._optimiser.step()

    def predict(self, inputs: Floats) -> Floats:
        """A forecast for each row."""
        with _one_thread(), torch.no_grad():
            return self._network(_tensor(inputs)).double().numpy()


def _tensor(table: Floats) -> torch.Tensor:
    return torch.tensor(table, dtype=torch.float32)


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """Draw from this seed, and leave PyTorch's own stream as it was."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(int(seed))
        yield


@contextmanager
def _one_thread() -> Iterator[None]:
    """Networks this small train faster so, and to the same result on any number of cores."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
