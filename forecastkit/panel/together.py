"""A panel's forecasts: each series' own, and where pooling applies, their blends."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from forecastkit._display import listing
from forecastkit.errors import reason_for
from forecastkit.notes import Kind, Note
from forecastkit.panel.engines import Engine, Series, for_each, threads_for
from forecastkit.panel.one import Job, Outcome
from forecastkit.panel.pooling.plan import Plan, studied
from forecastkit.panel.pooling.pool import Pool

_AT_ONCE = 50_000  # rows of the pooled model's table


class Forecasts(NamedTuple):
    """Each series' outcome; and the pooled model, or why it failed, or None without a plan."""

    outcomes: list[Outcome]
    learned: Pool | str | None


def forecast_all(job: Job, items: Series, pool: Any, engine: Engine) -> Forecasts:
    """Each series on its own; then, where pooling applies, all together."""
    job = planned(job, items, pool)
    outcomes = for_each(job.run, items, engine)
    with threads_for(engine.n_jobs):
        learned = trained(job, outcomes)
        return Forecasts(blended(job, learned, outcomes), learned)


def planned(job: Job, items: Series, pool: Any) -> Job:
    """The job with a plan for pooling, if the option and the series call for one."""
    if not wants_pool(job, pool) or not len(items):
        return job
    sample = studied(items)
    plan = Plan.of(sample, job.h, insist=pool != "auto")
    return (
        replace(job, plan=plan, on_trial=frozenset(item.name for item in sample)) if plan else job
    )


def wants_pool(job: Job, pool: Any) -> bool:
    """Whether pooling applies, given enough series."""
    return job.options.is_default if pool == "auto" else bool(pool)


def trained(job: Job, outcomes: Sequence[Outcome]) -> Pool | str | None:
    """The pooled model of the studied series; or why it failed; or None without a plan."""
    if job.plan is None:
        return None
    # Trees draw their rows by position, so the order must not depend on the caller's.
    sample = studied(one for one in outcomes if one.name in job.on_trial)
    try:
        studies = [one.study for one in sample if one.study]
        return Pool.trained(studies, job.plan, job.options.holidays)
    except Exception as error:  # even a fault of ours must not cost the series their own forecasts
        return f"Pooling failed, so each series has its own forecast: {reason_for(error)}"


def blended(job: Job, pool: Pool | str | None, outcomes: list[Outcome]) -> list[Outcome]:
    """The outcomes with the pooled forecast blended in, where there is one."""
    if not isinstance(pool, Pool):
        return outcomes
    outcomes, size = list(outcomes), max(_AT_ONCE // max(job.h, 50), 1)
    studies = {i: one.study for i, one in enumerate(outcomes) if one.study}
    places = list(studies)
    for part in (places[start : start + size] for start in range(0, len(places), size)):
        tables, weights = pool.forecast([studies[i] for i in part], job.shares)
        for i, values, weight in zip(part, tables, weights, strict=True):
            model = f"Blend of pooled trees ({weight:.0%}) and {outcomes[i].model}"
            notes = outcomes[i].notes
            if any(note.kind is Kind.REGRESSORS for note in notes):
                notes += (Note(Kind.REGRESSORS, "The pooled model still sees every regressor."),)
            outcomes[i] = outcomes[i]._replace(values=values, model=model, notes=notes, study=None)
    return outcomes


def describe(record: dict[str, Any]) -> str:
    """What ``Pool.record`` holds, in words."""
    weights, scores = record["weights"], record["scores"]
    errors = listing(f"{name} {score['mae']:.3f}" for name, score in scores.items())
    inputs = [
        f"{name} ({gain:+.0%})" for name, gain in record["importance"].items() if gain >= 0.005
    ]
    return (
        f"Pooled over {record['series']:,} series: the pooled model weighs "
        f"{weights['mean']:.0%} in the mean and {weights['median']:.0%} in the median.\n"
        f"Scaled errors from {' to '.join(record['held_out'])}, held out: {errors}.\n"
        f"Inputs that mattered, by the error added without them: {listing(inputs) or 'none'}."
    )
