"""Stage 2, identify: search the candidate models."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from forecastkit._utils.display import Printable, Rows
from forecastkit.analysis.correlation import Correlogram, correlogram
from forecastkit.errors import DataError
from forecastkit.models.composites.auto import Auto, Choice
from forecastkit.models.families.exact import exact_pattern
from forecastkit.models.framework import Fit, Model
from forecastkit.models.framework.search import CRITERIA
from forecastkit.pipeline.stationarity import Stationarity


@dataclass(frozen=True, eq=False, repr=False)
class Identification(Printable):
    """What the search tried and chose.

    Attributes
    ----------
    candidates : DataFrame
        Every ``model`` tried, best first within each ``search``, with its ``score`` by the
        ``criterion`` or why it was ``rejected``. Scores compare within one search only.
    best : object
        The winner, fitted.
    correlogram : object
        The ACF and PACF of the stationary series, with the orders that they suggest.
    """

    stationarity: Stationarity
    choice: Choice

    @property
    def best(self) -> Fit:
        return self.choice.fit

    @property
    def candidates(self) -> pd.DataFrame:
        searches = [*self.best.searches(), *self.choice.left_out]
        rows = [
            (number, one.model, CRITERIA[search.criterion], one.score, one.rejected)
            for number, search in enumerate(searches, start=1)
            for one in search.ranked
        ]
        return pd.DataFrame(rows, columns=["search", "model", "criterion", "score", "rejected"])

    @cached_property
    def correlogram(self) -> Correlogram:
        return correlogram(self.stationarity.series, period=self.stationarity.period)

    def explain(self) -> str:
        """The route, if the library chose it, and the winner."""
        return ";\n".join(filter(None, [self.choice.route, self.best.account().choice]))

    def _rows(self) -> Rows:
        try:
            suggestion = self.correlogram.advice
        except DataError as error:
            suggestion = f"not available. {error}"
        return [("Correlogram", suggestion), ("Search", self.explain())]


def identify(stationarity: Stationarity, model: Model) -> Identification:
    """Run the model's search. A series without noise is simply continued."""
    sample = stationarity.sample
    pattern = None if sample.regressor_names else exact_pattern(sample)
    if pattern and model.is_automatic:
        text = f"The series is {pattern.description}, so it is continued with zero-width intervals."
        best = pattern.rule.estimate(sample).noting(text, changed=True)
        return Identification(stationarity, Choice(best, f"the series is {pattern.description}"))
    if isinstance(model, Auto):
        return Identification(stationarity, model.choose(sample))
    best = model.estimate(sample)
    if pattern:
        best = best.noting(f"The series is {pattern.description}: it has no noise to measure.")
    return Identification(stationarity, Choice(best, floor=best.floor))
