"""Series at sites that affect, or resemble, their neighbours."""

from forecastkit.spatial.correlation import correlogram
from forecastkit.spatial.gwpca import GWPCA
from forecastkit.spatial.starima import STARIMA
from forecastkit.spatial.weights import neighbour_weights

__all__ = ["GWPCA", "STARIMA", "correlogram", "neighbour_weights"]
