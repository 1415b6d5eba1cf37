"""The default: which models suit a series, and how they are combined."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from forecastkit._utils.arrays import INTERMITTENT_ZEROS
from forecastkit._utils.display import count, listing
from forecastkit.analysis.course import Course, course_of, leading_zeros
from forecastkit.analysis.differencing import Differencing
from forecastkit.analysis.seasonality import SHRUNK_PERIODS, has_few_cycles
from forecastkit.errors import DataError
from forecastkit.models.composites.averaged_ets import AveragedETS
from forecastkit.models.composites.combination import combine
from forecastkit.models.composites.decomposed import Decomposed
from forecastkit.models.composites.explained import Baseline
from forecastkit.models.composites.fourier import Fourier
from forecastkit.models.composites.profiled import Profiled
from forecastkit.models.composites.transformed import Transformed
from forecastkit.models.composites.weighed import Recent
from forecastkit.models.families.arima.model import ARIMA, QuickARIMA
from forecastkit.models.families.baselines import Drift, Naive, SeasonalNaive
from forecastkit.models.families.gam.fit import estimated
from forecastkit.models.families.gam.suitability import leaves_effects_to_gam, suits_gam
from forecastkit.models.families.intermittent import TSB
from forecastkit.models.families.theta import Theta
from forecastkit.models.framework import Fit, Model, Sample
from forecastkit.models.framework.fit import spread_over
from forecastkit.models.framework.search import Search
from forecastkit.notes import Kind, Note
from forecastkit.transforms import LOG, SQRT

FEWEST_TO_SEARCH = 7
_LARGE_EFFECTS = 0.15  # the standard deviation of their logs
_FEWEST_TO_JUDGE = 60
_FAR_AHEAD, _EXPLOSIVE = 52, 3  # steps, and a factor
_JUDGED_STEPS = (8, 48)  # members are judged over one season, within these limits
# Beyond this, ETS and Theta estimate the season too poorly to have a vote.
_LONGEST_PLAIN_SEASON = 12


class Choice(NamedTuple):
    """A fit, why the library came to it, the searches set aside, and the lowest forecast."""

    fit: Fit
    route: str = ""
    left_out: tuple[Search, ...] = ()
    floor: float = -np.inf


class _Route(NamedTuple):
    reason: str
    models: list[Model]
    steps_down: bool = False
    may_be_negative: bool = False
    on_logs: bool = False


class Auto(Model):
    """What ``model="auto"`` stands for: the median of a few unlike models that suit the series.

    ``roots`` lets the ARIMA member work on square roots, and ``bias_adjust`` is the Forecaster's.
    """

    def __init__(self, *, roots: bool = True, bias_adjust: bool = True) -> None:
        self.roots = roots
        self.bias_adjust = bias_adjust

    @property
    def takes_regressors(self) -> bool:
        return True

    @property
    def is_automatic(self) -> bool:
        return True

    def no_transform_reason(self, sample: Sample) -> str:
        return "unless a model takes its own"

    def differencing(self, sample: Sample) -> Differencing:
        plain = Baseline.of(sample).inner if sample.regressor_names else sample
        return self._route(plain).models[0].differencing(plain)

    def _estimate(self, sample: Sample) -> Fit:
        return self.choose(sample).fit

    def choose(self, sample: Sample) -> Choice:
        """Fit the models that suit the series, and combine those that keep up."""
        if sample.regressor_names and not leaves_effects_to_gam(sample):
            view = Baseline.of(sample)
            choice = self._with_gam(view.inner, _is_noisy_in_ratios(view))
            # Taking effects out may leave values below zero that the series itself never has.
            is_amount = (
                sample.values.min() >= 0 > view.inner.values.min() and not sample.transformed
            )
            floor = 0.0 if is_amount else choice.floor
            return choice._replace(fit=view.wrap(choice.fit), floor=floor)
        return self._with_gam(sample)

    def _with_gam(self, sample: Sample, on_logs: bool = False) -> Choice:
        if not suits_gam(sample):
            return self._choose(sample, on_logs)
        view = Recent.of(gam := estimated(sample))
        if gam.additive.rhythm.day == 1 and not (sample.periods or "year" in gam.additive.weights):
            return self._choose(sample, on_logs)
        route = "the series is long enough for a GAM to learn from"
        floor = 0.0 if sample.values.min() >= 0 and not sample.transformed else -np.inf
        if not view.is_worth_trying:
            return Choice(gam, f"{route}, and its held-out errors call for no other", (), floor)
        others = self._choose(view.inner, on_logs)
        if (fit := view.weighed(others.fit)) is gam:
            route += f"; left out for larger held-out errors: {others.fit.name}"
            return Choice(fit, route, (*others.fit.searches(), *others.left_out), floor)
        route += f", and held-out errors weigh it against others; for those, {others.route}"
        return Choice(fit, route, others.left_out, floor)

    def _choose(self, sample: Sample, on_logs: bool = False) -> Choice:
        route = self._route(sample, on_logs)
        fits, notes = _estimate_each(route.models, sample)
        if route.steps_down:
            notes.append(
                Note(Kind.MODEL, f"The naive forecast is used: {route.reason}.", changed=True)
            )
        kept, verdict = _without_laggards(fits)
        fit = kept[0] if len(kept) == 1 else replace(combine(kept, method="median"), lenient=True)
        if route.on_logs and _explodes(fit):
            return Auto(roots=False, bias_adjust=self.bias_adjust)._choose(sample)
        left_out = tuple(search for one in fits if one not in kept for search in one.searches())
        floor = -np.inf if route.may_be_negative else 0.0
        fit = replace(fit, notes=(*notes, *fit.notes))
        return Choice(fit, route.reason + verdict, left_out, floor)

    def _route(self, sample: Sample, on_logs: bool = False) -> _Route:
        if sample.transformed or sample.values.min() < 0:
            return self._members(sample)._replace(may_be_negative=True)
        zeros = float(np.mean(sample.values[len(sample) // 2 :] == 0))
        if len(sample) >= FEWEST_TO_SEARCH:
            if (silent := leading_zeros(sample.values[::-1])) > 1:
                return _Route(
                    f"the last {silent:,} values are 0, so demand may have ended", [TSB()]
                )
            if zeros >= INTERMITTENT_ZEROS and not sample.periods:
                reason = f"demand is intermittent: {zeros:.0%} of the later values are 0"
                return _Route(reason, [TSB()])
        route, course = self._members(sample), course_of(sample.values, sample.periods)
        if (on_logs or course is Course.FADES) and self.roots and sample.is_positive:
            logged = self._members(sample.after(LOG))
            why = "the effects are large ratios" if on_logs else "the series loses a steady share"
            return logged._replace(
                reason=f"{logged.reason}; {why}, so the models work on logs",
                models=[Transformed(one, LOG, self.bias_adjust) for one in logged.models],
                on_logs=True,
            )
        return route._replace(may_be_negative=course is Course.CROSSES)

    def _members(self, sample: Sample) -> _Route:
        long_seasons = bool(sample.long_periods) or sample.period > _LONGEST_PLAIN_SEASON
        if len(sample) < FEWEST_TO_SEARCH:
            return _Route(f"{count(len(sample), 'value')} cannot support a search", [Naive()], True)
        if len(sample.periods) == 1 and has_few_cycles(len(sample), sample.periods[0]):
            adjusted = (_small_arima(), AveragedETS(), Theta(optimized=True))
            return _Route(
                "the season has been seen only a few times, so it is shrunk where they disagree",
                [*map(Profiled, adjusted), SeasonalNaive()],
            )
        if long_seasons:
            # With no short season to follow, a plain ARIMA is a fair vote on one long season only.
            plain = sample.period > 1 or len(sample.periods) == 1
            return _Route(
                "long seasons are hard to estimate, so each model treats them differently",
                [
                    Fourier(_small_arima()),
                    Decomposed(Theta(optimized=True)),
                    _ShortSeasonOnly() if plain else Decomposed(_small_arima()),
                    *[Profiled(Theta(optimized=True))]
                    * (sample.periods[-1] <= SHRUNK_PERIODS[1] and len(sample.periods) == 1),
                ],
            )
        arima: Model = QuickARIMA()
        if self.roots and sample.is_positive:
            # Errors of positive data lean upwards. Logs would overdo it: a few forecasts explode.
            arima = Transformed(arima, SQRT, self.bias_adjust)
        walk = SeasonalNaive(drift=True) if sample.periods else Drift()
        return _Route(
            "unlike models err in unlike ways, so their median is steadier than any one",
            [arima, AveragedETS(), Theta(optimized=True), walk],
        )


class _ShortSeasonOnly(Model):
    """An ARIMA that leaves the long seasons out, in case they are mostly noise."""

    def _estimate(self, sample: Sample) -> Fit:
        short = replace(sample, periods=sample.periods[: sample.period > 1])
        return replace(_small_arima().estimate(short), sample=sample)


def _small_arima() -> ARIMA:
    """An ARIMA of low orders: with long seasons, higher ones cost time and gain nothing."""
    return QuickARIMA(max_p=3, max_q=3, max_P=1, max_Q=1)


def _is_noisy_in_ratios(view: Baseline) -> bool:
    """Where effects multiply a series severalfold, so does what they miss."""
    factors = view.effects.shift_and_factor(view.sample.regressors)[1]
    return view.effects.form == "proportional" and float(np.log(factors).std()) > _LARGE_EFFECTS


def _explodes(fit: Fit) -> bool:
    """Whether a fit on logs has a bias-adjusted mean that grows without bound."""
    with np.errstate(over="ignore", invalid="ignore"):
        ahead = fit.predict(_FAR_AHEAD, np.empty((_FAR_AHEAD, 0)))
    return not ahead.mean.max() <= _EXPLOSIVE * max(fit.sample.values.max(), ahead.median.max())


def _estimate_each(models: list[Model], sample: Sample) -> tuple[list[Fit], list[Note]]:
    """The fits, and a note for each model that the sample is too short for, unless that is all."""
    fits, refusals = [], []
    for model in models:
        try:
            fits.append(model.estimate(sample))
        except DataError as error:
            refusals.append(error)
    if not fits:
        raise refusals[0]
    return fits, [Note(Kind.MODEL, f"One model is left out. {error}", True) for error in refusals]


def _without_laggards(fits: list[Fit]) -> tuple[list[Fit], str]:
    """Leave out the fits whose past errors are clearly above the best one's, and say which.

    In a short series past errors mostly reward overfitting, so there all stay.
    """
    sample = fits[0].sample
    if len(fits) == 1 or len(sample) < _FEWEST_TO_JUDGE:
        return fits, ""
    origins = spread_over(len(sample))
    origins = origins[origins >= len(sample) // 4]
    h = int(np.clip(sample.periods[0] if sample.periods else 1, *_JUDGED_STEPS))
    errors = np.nanmean(np.abs([fit.hindsight(h, origins).errors for fit in fits]), axis=(1, 2))
    lagging = errors > errors.min() * (1 + 3 / np.sqrt(len(origins)))
    if not lagging.any() or errors.min() == 0:
        return fits, ""
    names = listing(
        f"{fit.name} (+{error / errors.min() - 1:.0%})"
        for fit, error, lags in zip(fits, errors, lagging, strict=True)
        if lags
    )
    kept = [fit for fit, lags in zip(fits, lagging, strict=True) if not lags]
    return kept, f"; left out for larger past errors: {names}"
