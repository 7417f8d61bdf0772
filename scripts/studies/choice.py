"""How well `select` does on new rows, beside pyvinecopulib's choice by AIC among its parametric families.

python scripts/studies/choice.py pairs|others|recommended|clearly|wide [--datasets N]
python scripts/studies/choice.py real [FILE ...] [--log-returns] [--whole]

The loss is the mean of the true log-density less the model's on fresh rows, in thousandths. The error is the root mean
square of the log of the ratio between the model's chance and the true one, that both columns are in their top 1%, or in
their bottom 1%.
"""

import argparse
import itertools
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyvinecopulib as pv
from markdown_table import header, row
from scipy import stats

import symcop as sc
from symcop.data.preparation import prepare
from symcop.gof.running import Fitted
from symcop.selection.beliefs import RARE
from symcop.selection.corners import corner_chance
from symcop.selection.extremes import Extremes
from symcop.selection.fits import Fits
from symcop.selection.leads import is_clearly_better

F = sc.family

FRESH = 4000
"""The number of new rows on which each model is judged."""

LEAST_LOG = -20.0
"""A model that calls one fresh row impossible would otherwise lose infinitely much."""

LEAST_CHANCE = 1e-12
"""Likewise for a model that calls a corner impossible."""

REAL_CORNER = 0.1
"""A real record is too short to count its outermost 1%, so its corners are wider."""

ROUNDING = 1e-6
"""Two true chances that differ by less are equal."""

SEEDS_A_TRUTH = 10_000
"""Each truth has its own range of seeds, of this length."""

FOLDS = 5

SHORT = 70
"""Rows in a short record."""


def ten_truths():
    return {
        "independence": F("independence")(),
        "gumbel, τ = 0.4": F("gumbel").from_tau(0.4),
        "gaussian, τ = 0.4": F("gaussian").from_tau(0.4),
        "clayton, τ = 0.15": F("clayton").from_tau(0.15),
        "frank, τ = −0.3": F("frank").from_tau(-0.3),
        "t(0.588, 4)": F("t")(0.588, 4),
        "bb1(0.6, 1.5)": F("bb1")(0.6, 1.5),
        "bb8(4, 0.8)": F("bb8")(4, 0.8),
        "tawn(3, 0.5, 1)": F("tawn")(3, 0.5, 1),
        "half clayton(4), half gumbel(1.3)": sc.mixture([F("clayton")(4), F("gumbel")(1.3)]),
    }


def other_truths():
    """The prior gives the first five little or no weight, and `select` has no family for the last five."""
    product = "(u**(-a*theta) + v**(-b*theta) - 1)**(-1/theta) * u**(1 - a) * v**(1 - b)"
    skewed = sc.bivariate("skewed", cdf=product, params={"theta": "(0, inf)", "a": "(0, 1]", "b": "(0, 1]"})
    frailty = sc.archimedean("frailty", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})
    return {
        "plackett(6)": F("plackett")(6),
        "husler-reiss, τ = 0.6": F("husler-reiss").from_tau(0.6),
        "joe-90, τ = −0.5": F("joe-90").from_tau(-0.5),
        "bb7(2, 1.5)": F("bb7")(2, 1.5),
        "gaussian, τ = 0.85": F("gaussian").from_tau(0.85),
        "an asymmetric Clayton": skewed(4, 0.6, 0.95),
        "a typed generator": frailty(1.5),
        "t(0, 3) and frank(8), half each": sc.mixture([F("t")(0.0, 3), F("frank")(8)]),
        "three Gaussians": sc.mixture([F("gaussian")(x) for x in (0.9, 0.4, -0.3)]),
        "tawn1-180(4, 0.6) and joe(2)": sc.mixture([F("tawn1-180")(4, 0.6), F("joe")(2)]),
    }


def wide_truths():
    tree = sc.nested("gumbel", sc.nested("gumbel", 0, 1, 2), sc.nested("gumbel", 3, 4, 5))
    return {
        "independence": F("independence")(dim=6),
        "t-exchangeable(0.5, 4)": F("t-exchangeable")(0.5, 4, dim=6),
        "gaussian-exchangeable(0.5)": F("gaussian-exchangeable")(0.5, dim=6),
        "gumbel, τ = 0.4": F("gumbel").from_tau(0.4, dim=6),
        "clayton, τ = 0.3": F("clayton").from_tau(0.3, dim=6),
        "a tree of two groups": tree(1.3, 2.0, 3.0),
    }


def peer(x):
    """pyvinecopulib's choice for these rows."""
    u = np.asarray(sc.pseudo_obs(np.asarray(x)))
    kind = pv.Bicop if u.shape[1] == 2 else pv.Vinecop
    controls = pv.FitControlsBicop if u.shape[1] == 2 else pv.FitControlsVinecop
    return kind.from_data(u, controls=controls(family_set=pv.families.parametric, selection_criterion="aic"))


def peer_name(model):
    name = {"indep": "independence", "student": "t"}.get(model.family.name, model.family.name)
    return f"{name}-{model.rotation}" if model.rotation else name


def mean_log(model, u):
    with np.errstate(divide="ignore"):
        logs = model.logpdf(u) if isinstance(model, sc.Copula) else np.log(model.pdf(u))
    return np.maximum(logs, LEAST_LOG).mean()


def loss(model, truth, fresh):
    return 1000 * (mean_log(truth, fresh) - mean_log(model, fresh))


def log_chances(model, share=0.01):
    """The log of the chance that both columns are in their bottom `share`, and the same for their top `share`."""
    low, high = model.cdf(np.array([[share, share], [1 - share, 1 - share]]))
    return np.log(np.maximum([low, high - 1 + 2 * share], LEAST_CHANCE))


def seeds(arguments, datasets):
    return range(arguments.seed, arguments.seed + (arguments.datasets or datasets))


def commonest(names):
    name, count = Counter(names).most_common(1)[0]
    return f"{name} {count / len(names):.0%}"


def ratio(losses):
    """The ratio of our mean loss to the peer's, with its standard error."""
    ours, theirs = losses.T
    value = ours.mean() / theirs.mean()
    return f"{value:.2f} ± {stats.sem(ours - value * theirs) / theirs.mean():.2f}"


def both(values, style):
    return " / ".join(format(value, style) for value in values)


class Trial(NamedTuple):
    """One sample of two columns. Each pair of figures is ours and the peer's."""

    losses: list[float]
    squared_errors: list[float]
    names: tuple[str, str]
    ranges_held: float
    names_a_wrong_tail: bool
    flags_a_miss: bool
    claims_a_false_lead: bool


def judged_words(ranking, x, truth):
    """The share of the printed ranges that hold, whether the wrong tail is named, and whether a miss is flagged."""
    extremes = Extremes(ranking.average.family.members, prepare(x), "ab", is_opposed=truth.tau() < 0)
    true = {each: corner_chance(truth, each.corner, (RARE, RARE)) / RARE for each in extremes.corners}
    held = np.mean([each.span[0] <= chance <= each.span[1] for each, chance in true.items()])
    named = extremes.likelier
    is_wrong = named is not None and true[named] <= min(true.values()) * (1 + ROUNDING)
    return held, is_wrong, any(each.miss for each in (*extremes.corners, *extremes.missed))


def claims_a_false_lead(ranking, fresh):
    """Whether the verdict calls the first model clearly better than one that does as well on fresh rows."""
    if "and is clearly better" not in ranking.choice:
        return False
    rival = ranking[1] if ranking.recommended is ranking.best else ranking.recommended
    return mean_log(ranking.best.fit.copula, fresh) <= mean_log(rival.fit.copula, fresh)


def pair_trial(truth, n, seed):
    x = truth.sample(n, rng=[n, seed])
    fresh = truth.sample(FRESH, rng=[n, seed, 1])
    ranking = sc.select(x, tests=[])
    theirs = peer(x)
    models = (ranking.average, theirs)
    ranges_held, names_a_wrong_tail, flags_a_miss = judged_words(ranking, x, truth)
    return Trial(
        losses=[loss(model, truth, fresh) for model in models],
        squared_errors=[np.mean((log_chances(model) - log_chances(truth)) ** 2) for model in models],
        names=(ranking.recommended.name, peer_name(theirs)),
        ranges_held=ranges_held,
        names_a_wrong_tail=names_a_wrong_tail,
        flags_a_miss=flags_a_miss,
        claims_a_false_lead=claims_a_false_lead(ranking, fresh),
    )


def pair_row(name, trials, with_names=True):
    found = Trial(*map(np.array, zip(*trials)))
    row(
        name,
        both(found.losses.mean(0), ".1f"),
        ratio(found.losses),
        both(found.squared_errors.mean(0) ** 0.5, ".2f"),
        " / ".join(map(commonest, found.names.T.tolist())) if with_names else "",
        f"{found.ranges_held.mean():.0%}",
        f"{found.names_a_wrong_tail.mean():.1%}",
        f"{found.flags_a_miss.mean():.1%}",
        f"{found.claims_a_false_lead.mean():.1%}",
    )


def pair_table(truths, arguments, datasets):
    for n in arguments.rows or (SHORT, 300):
        words = ("Ranges that hold", "Wrong tail", "Miss flagged", "False lead")
        header(f"Truth, {n:,} rows", "Loss", "Ratio", "Error", "Chosen most often", *words)
        every = []
        for number, (name, truth) in enumerate(truths.items()):
            trials = [pair_trial(truth, n, SEEDS_A_TRUTH * number + seed) for seed in seeds(arguments, datasets)]
            pair_row(name, trials)
            every += trials
        pair_row("All", every, with_names=False)


def pairs(arguments):
    pair_table(ten_truths(), arguments, datasets=40)


def others(arguments):
    pair_table(other_truths(), arguments, datasets=5)


def kin(name):
    """Joe's family and the rotated Clayton can hardly be told apart. Tawn's forms count as one, as do mixtures."""
    if "+" in name:
        return "mixture"
    return {"joe-180": "clayton", "joe": "clayton-180", "tawn1": "tawn", "tawn2": "tawn"}.get(name, name)


def recommended(arguments):
    mine = sc.archimedean("mine", psi="(1 + t)**-theta * exp(-sqrt(t))", params={"theta": "(0, inf)"})
    cases = [(F("independence")(), n) for n in (90, 400)]
    cases += [(F(name).from_tau(0.5), 400) for name in ("gaussian", "frank", "clayton", "gumbel", "joe")]
    cases += [(F("t")(0.5**0.5, 4), 400), (F("tawn")(3, 0.5, 1), 400), (mine(1.5), 400)]
    cases += [(sc.mixture([F("clayton")(6), F("gumbel")(1.2)]), 400)]
    header("Truth", "Rows", "Recommended", "Chosen by pyvinecopulib")
    for number, (truth, n) in enumerate(cases):
        own = [mine] if truth.family == mine else []
        samples = [truth.sample(n, rng=[number, seed]) for seed in seeds(arguments, 30)]
        names = [(sc.select(x, own, tests=[]).recommended.name, peer_name(peer(x))) for x in samples]
        shares = np.mean([[kin(name) == kin(truth.family.name) for name in each] for each in names], axis=0)
        row(truth.family.name, n, *(f"{share:.0%}" for share in shares))


def either_is_clearly_better(x, first, second):
    sample = prepare(x)
    fits = Fits(sample, own=())
    for name in (first, second):
        fits.keep(name, F(name), Fitted.of(sample, name, None))
    entries = fits.entry(first), fits.entry(second)
    return is_clearly_better(fits, *entries) or is_clearly_better(fits, *entries[::-1])


def clearly(arguments):
    """In each case neither model is the better, so every claim is false."""
    cases = [
        ("Nested", "gaussian", 0.4, "gaussian", "t"),
        ("Nested", "gumbel", 0.4, "gumbel", "tawn"),
        ("Nested", "independence", None, "independence", "frank"),
        ("Nearly equal", "gumbel", 0.4, "gumbel", "galambos"),
        ("Equally wrong", "frank", 0.4, "gumbel", "gumbel-180"),
        ("Equally wrong", "gaussian", 0.6, "clayton", "clayton-180"),
        ("Equally wrong", "t(df=4)", 0.3, "joe", "joe-180"),
    ]
    sizes = (SHORT, 300, 1500)
    header("Case", "Truth", "Compared", *(f"{n:,} rows" for n in sizes))
    for number, (case, name, tau, first, second) in enumerate(cases):
        truth = F(name)() if tau is None else F(name).from_tau(tau)
        samples = [[truth.sample(n, rng=[number, n, seed]) for seed in seeds(arguments, 100)] for n in sizes]
        rates = [np.mean([either_is_clearly_better(x, first, second) for x in each]) for each in samples]
        row(case, name, f"{first}, {second}", *(f"{rate:.1%}" for rate in rates))


def wide(arguments):
    header("Truth, 150 rows of 6 columns", "Loss", "Ratio", "Recommended most often")
    for number, (name, truth) in enumerate(wide_truths().items()):
        losses = []
        names = []
        for seed in seeds(arguments, 5):
            x = truth.sample(150, rng=[number, seed])
            fresh = truth.sample(FRESH, rng=[number, seed, 1])
            ranking = sc.select(x, tests=[])
            losses.append([loss(model, truth, fresh) for model in (ranking.average, peer(x))])
            names.append(ranking.recommended.name)
        row(name, both(np.mean(losses, axis=0), ".0f"), ratio(np.array(losses)), commonest(names))


def held_out_trials(x, is_short):
    """For each fold, the two models and the held-out rows. A short record is fitted to `SHORT` of the other rows."""
    u = np.asarray(sc.pseudo_obs(x))
    order = np.random.default_rng(0).permutation(len(x))
    for fold, held in enumerate(np.array_split(order, FOLDS)):
        rest = np.random.default_rng(fold).permutation(np.setdiff1d(order, held))
        training = x[rest[:SHORT] if is_short else rest]
        yield sc.select(training, tests=[], ties="average"), peer(training), u[held]


def real_row(name, tables, is_short):
    """The error is of the chances in the outermost 10%, against how often the whole record has them."""
    logs = []
    errors = []
    names = []
    for x in tables:
        u = np.asarray(sc.pseudo_obs(x))
        both_low = (u <= REAL_CORNER).all(1).sum()
        both_high = (u > 1 - REAL_CORNER).all(1).sum()
        # An empty corner counts as half a row, so that it has a logarithm.
        seen = np.log(np.maximum([both_low, both_high], 0.5) / len(u))
        for ranking, theirs, held in held_out_trials(x, is_short):
            models = (ranking.average, theirs)
            logs.append([1000 * mean_log(model, held) for model in models])
            names.append((ranking.recommended.name, peer_name(theirs) if x.shape[1] == 2 else "vine"))
            if x.shape[1] == 2:
                errors.append([np.mean((log_chances(model, REAL_CORNER) - seen) ** 2) for model in models])
    gains = np.subtract(*np.transpose(logs))
    error = both(np.mean(errors, axis=0) ** 0.5, ".2f") if errors else ""
    size = SHORT if is_short else "four fifths"
    gain = f"{gains.mean():.1f} ± {stats.sem(gains):.1f}"
    row(name, size, both(np.mean(logs, axis=0), ".1f"), gain, error, *map(commonest, zip(*names)))


def real(arguments):
    tables = {Path(path).stem: sc.read_data(path, log_returns=arguments.log_returns) for path in arguments.files}
    header("Data", "Rows fitted", "Held-out log-density", "Gain", "Error", "Recommended most often", "pyvinecopulib's")
    for name, table in (tables or {"danish": sc.datasets.danish(), "eustock": sc.datasets.eustock()}).items():
        x = np.asarray(table)
        if arguments.whole:
            real_row(f"{name}, {x.shape[1]} columns", [x], is_short=False)
            continue
        each = [x[:, pair] for pair in itertools.combinations(range(x.shape[1]), 2)]
        title = f"{name}, {len(each)} pairs" if len(each) > 1 else name
        if len(x) > 2 * SHORT:
            real_row(title, each, is_short=True)
        real_row(title, each, is_short=False)


def main():
    tables = {table.__name__: table for table in (pairs, others, recommended, clearly, wide, real)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument("files", nargs="*", help="for real (default: the sample data)")
    parser.add_argument("--datasets", type=int, help="for each truth")
    parser.add_argument("--rows", type=int, nargs="+", help="for pairs and others")
    parser.add_argument("--seed", type=int, default=500, help="of the first data set of each truth")
    parser.add_argument("--log-returns", action="store_true")
    parser.add_argument("--whole", action="store_true", help="all columns at once, in place of pairs")
    arguments = parser.parse_args()
    print("Pairs of figures are symcop's average / pyvinecopulib.")
    tables[arguments.table](arguments)


if __name__ == "__main__":
    main()
