"""How often the 95% interval of `fit_joint` holds the truth, and how wide it is; and the error of flood quantiles.

The margins and the copula are all left to symcop.
The tables are those of docs/intervals.md and margins.md.
"""

import argparse
import itertools
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from markdown_table import header, row
from scipy import stats

import symcop as sc
from symcop.models.intervals import plain_answer
from symcop.models.margin_fits import fit_margin
from symcop.models.margins import as_margin
from symcop.models.margins.masses import WithMasses
from symcop.models.margins.pieces import Spliced, Tail
from symcop.models.model import JointModel
from symcop.models.wording import amount

F = sc.family

MODELS = 79
"""Each interval draws so many models, and runs from the second lowest answer to the second highest."""


def with_pareto_tail(sigma: float, level: float, xi: float) -> Spliced:
    """A log-normal body, and beyond its `level` quantile a Pareto tail that keeps the density continuous."""
    body = stats.lognorm(sigma)
    threshold = body.ppf(level)
    return Spliced(as_margin(body), threshold, Tail(xi, (1 - level) / body.pdf(threshold)), upper=True)


def joint_chance(model: JointModel, truth: JointModel) -> object:
    return model.sf([margin.ppf(0.99) for margin in truth.margins])


def copula_chance(model: JointModel, truth: JointModel) -> object:
    return model.sf([margin.ppf(0.99) for margin in model.margins])


def design_event(model: JointModel, truth: JointModel) -> object:
    return model.design_event(100)


def value_at_risk(model: JointModel, truth: JointModel) -> object:
    return model.value_at_risk(0.99, rng=1)


def shortfall(model: JointModel, truth: JointModel) -> object:
    return model.expected_shortfall(0.995, rng=1)


TITLES = {
    joint_chance: "Chance that both pass their true 99% values",
    copula_chance: "Chance that both are in their top 1%",
    design_event: "100-year design event",
    value_at_risk: "99% value at risk",
    shortfall: "99.5% shortfall",
}


@dataclass(frozen=True)
class Case:
    """`cap` is the level of the first column above which its rows are censored."""

    title: str
    n: int
    truth: JointModel
    questions: list[Callable] = field(default_factory=list)
    cap: float | None = None


CASES = {
    "floods": Case(
        "Gumbel copula, τ = 0.4; GEV with ξ = 0.1, and gamma",
        60,
        sc.joint(F("gumbel").from_tau(0.4), [stats.genextreme(-0.1, 300, 100), stats.gamma(4, scale=15)]),
        [design_event, joint_chance, copula_chance],
    ),
    "heavy": Case(
        "Survival Clayton copula, τ = 0.3; GEV with ξ = 0.25, and log-normal",
        50,
        sc.joint(F("clayton-180").from_tau(0.3), [stats.genextreme(-0.25, 300, 100), stats.lognorm(0.5)]),
        [design_event, joint_chance],
    ),
    "losses": Case(
        "Gumbel copula, τ = 0.3; log-normal bodies, with Pareto tails of ξ = 0.5 and 0.3",
        500,
        sc.joint(F("gumbel").from_tau(0.3), [with_pareto_tail(0.8, 0.9, 0.5), with_pareto_tail(1.0, 0.85, 0.3)]),
        [value_at_risk, shortfall],
    ),
    "clayton": Case(
        "Clayton copula, τ = 0.4; log-normal and Pearson III",
        70,
        sc.joint(F("clayton").from_tau(0.4), [stats.lognorm(0.6, scale=100), stats.pearson3(1.2, 100, 35)]),
        [joint_chance, copula_chance],
    ),
    "outside": Case(
        "t copula, τ = 0.4; Burr and inverse Gaussian, which are no candidates",
        70,
        sc.joint(F("t")(0.588, 4), [stats.burr12(3, 1.5, scale=100), stats.invgauss(0.3, scale=50)]),
        [joint_chance, copula_chance],
    ),
    "capped": Case(
        "Gaussian copula, τ = 0.3; log-normal with its top 10% censored, and gamma with 60% zeros",
        200,
        sc.joint(F("gaussian").from_tau(0.3), [stats.lognorm(1), WithMasses([0], [0.6], as_margin(stats.gamma(2)))]),
        [value_at_risk],
        cap=0.9,
    ),
}

FLOOD_LAWS = {
    "GEV, ξ = 0.1": stats.genextreme(-0.1, 100, 30),
    "GEV, ξ = 0.2": stats.genextreme(-0.2, 100, 30),
    "Pearson III, skew 1.2": stats.pearson3(1.2, 100, 35),
    "Log-normal, σ = 0.5": stats.lognorm(0.5, scale=100),
}
FLOOD_FITS = ("auto", "gev", "gev(method=lmoments)", "gev(method=prior)", "log-pearson3")


def answers(case: Case, model: JointModel) -> np.ndarray:
    return np.concatenate([np.ravel(plain_answer(ask(model, case.truth))) for ask in case.questions])


def interval(case: Case, seed: int) -> np.ndarray:
    x = case.truth.sample(case.n, rng=np.random.default_rng([seed, *case.title.encode()]))
    censored = None
    if case.cap:
        limit = case.truth.margins[0].ppf(case.cap)
        censored = {0: x[:, 0] > limit}
        x[:, 0] = np.minimum(x[:, 0], limit)
    fit = sc.fit_joint(x, sc.select(x, tests=[], censored=censored), censored=censored)
    return np.array(fit.interval(partial(answers, case), 0.95, MODELS, seed))


def row_titles(case: Case) -> list[str]:
    titles = []
    for ask in case.questions:
        titles += [f"{TITLES[ask]}, column {j}" for j in (1, 2)] if ask is design_event else [TITLES[ask]]
    return titles


def all_intervals(names: list[str], datasets: int, kept: Path | None) -> dict[str, np.ndarray]:
    """By case, as (end, data set, answer). The file `kept` gains each, and those in it are not redone."""
    lines = kept.read_text().splitlines() if kept and kept.exists() else []
    found = {(name, seed): ends for name, seed, ends in map(json.loads, lines)}
    for name, seed in itertools.product(names, range(datasets)):
        if (name, seed) in found:
            continue
        found[name, seed] = interval(CASES[name], seed).tolist()
        if kept:
            with kept.open("a") as file:
                print(json.dumps([name, seed, found[name, seed]]), file=file)
    return {name: np.stack([found[name, seed] for seed in range(datasets)], axis=1) for name in names}


def coverage(intervals: dict[str, np.ndarray]) -> None:
    header("Truth", "Rows", "Answer", "True value", "Covered", "Median width", "Median high / low")
    for name, (low, high) in intervals.items():
        case = CASES[name]
        truth = answers(case, case.truth)
        covered = ((low <= truth) & (truth <= high)).mean(0)
        widths = np.median(high - low, axis=0)
        with np.errstate(divide="ignore"):
            ratios = np.median(high / low, axis=0)
        for k, title in enumerate(row_titles(case)):
            about = (case.title, case.n) if k == 0 else ("", "")
            row(*about, title, f"{truth[k]:.3g}", f"{covered[k]:.1%}", f"{widths[k]:.3g}", amount(ratios[k], 3))


def flood_errors(datasets: int, years: int = 50, level: float = 0.995) -> None:
    """The root mean square error in the log of the 200-year flood, for each way to fit a record of 50 years."""
    header("True law", *(f"`{name}`" for name in FLOOD_FITS))
    uncensored = np.zeros(years)
    for title, law in FLOOD_LAWS.items():
        records = [law.rvs(years, random_state=seed) for seed in range(datasets)]
        quantiles = [[fit_margin(x, uncensored, name).margin.ppf(level) for name in FLOOD_FITS] for x in records]
        log_errors = np.log(quantiles / law.ppf(level))
        row(title, *(f"{error:.2f}" for error in np.sqrt((log_errors**2).mean(0))))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=[*CASES, "quantiles"], help=f"of {', '.join(CASES)} and quantiles")
    parser.add_argument("--datasets", type=int, default=200, help="for each case (default: 200)")
    parser.add_argument("--keep", type=Path, help="a file of the intervals so far, from which a stopped run goes on")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)  # that an answer lies far beyond the data
    if chosen := [name for name in arguments.cases if name != "quantiles"]:
        coverage(all_intervals(chosen, arguments.datasets, arguments.keep))
    if "quantiles" in arguments.cases:
        flood_errors(arguments.datasets)
