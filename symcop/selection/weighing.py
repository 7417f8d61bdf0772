"""The weight of each model of a ranking, and the members of its average."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from ..copulas.family import Copula
from ..data.counts import row_weights
from ..estimation.result import FitResult
from ..families.average.family import AverageFamily
from ..families.average.members import Members, member_at, thinned, weights_of
from .entry import Entry
from .fits import Fits
from .posterior import FamilyPosterior, rough_evidence, weigh
from .prior import NAMED_DENSITY, is_usual
from .stacking import stacked_weights, without_light

MEMBERS = 300
"""An average keeps so many members, which stand for the thousands that were weighed."""

STACKED_LEADERS = 3
"""The first so many by AIC, and by BIC, may get weight even if there was no time to cross-validate them."""


@dataclass(frozen=True)
class Weighing:
    """With `spans_parameters` the members are spread over each family's parameters, and otherwise they are fits."""

    weights: dict[str, float]
    members: list[Members]
    spans_parameters: bool

    @classmethod
    def of_fits(cls, entries: Sequence[Entry], weights: dict[str, float]) -> Weighing:
        """An entry that is not among the `weights` has none."""
        every = {entry.name: float(weights.get(entry.name, 0.0)) for entry in entries}
        members = [Members.alone(entry.fit.copula, every[entry.name]) for entry in entries if every[entry.name]]
        return cls(every, members, spans_parameters=False)

    def average(self, dim: int) -> Copula:
        if self.spans_parameters:
            return AverageFamily.of_members(self.members, is_usual)()
        weights = weights_of(self.members)
        heaviest_first = np.argsort(-weights)
        components = [(float(weights[place]), member_at(self.members, place, dim)) for place in heaviest_first]
        return AverageFamily.of_fits(components)()


def heaviest(weights: Mapping[str, float]) -> str:
    return max(weights, key=lambda name: weights[name])


def _can_be_weighed(fit: FitResult) -> bool:
    return bool(np.isfinite(fit.loglik)) and not fit.degenerate


def weigh_roughly(entries: Sequence[Entry]) -> Weighing:
    """From the fits alone, where the data are not at hand. If none has a likelihood, the first takes all."""
    usable = [entry for entry in entries if _can_be_weighed(entry.fit)]
    if not usable:
        return Weighing.of_fits(entries, {entries[0].name: 1.0})
    weights = without_light(softmax([rough_evidence(entry.fit, NAMED_DENSITY) for entry in usable]))
    return Weighing.of_fits(entries, {entry.name: weight for entry, weight in zip(usable, weights)})


def _weigh_pair(fits: Fits, entries: Sequence[Entry]) -> Weighing:
    """By the evidence for each family. A twin is not ranked, and its weight goes to the model that stands for it."""
    weights = {entry.name: 0.0 for entry in entries}
    ranked_names = []
    posteriors = []
    for name, fitted in fits.fitted.items():
        ranked_name = fits.twins.get(name, name)
        if _can_be_weighed(fitted.fit) and ranked_name in weights:
            ranked_names.append(ranked_name)
            posteriors.append(FamilyPosterior(fitted.fit, fits.prior_density(name), fits.sample))

    members = []
    for ranked_name, posterior, weight in zip(ranked_names, posteriors, weigh(posteriors).tolist()):
        weights[ranked_name] += weight
        members.append(posterior.members(weight))
    members.sort(key=lambda group: -group.weights.sum())
    return Weighing(weights, thinned(members, MEMBERS), spans_parameters=True)


def _predictive_logs(fits: Fits, entry: Entry) -> np.ndarray:
    """Each row's unweighted log-likelihood: held out, or else as fitted, less a charge for parameters as in AIC."""
    weights = row_weights(fits.sample)
    if entry.name in fits.held_out:
        return fits.held_out[entry.name] / weights
    return fits.logs(entry.name) / weights - fits.charge(entry.name) / weights.sum()


def _likelihood_scale(entries: Sequence[Entry]) -> float:
    """What makes a sum over pairs of columns, as tied data have, as telling as a full likelihood. Otherwise it is 1.

    That sum is divided by d - 1, so a lead that lies in one pair shrinks by as much, and so does the charge for a
    parameter. The models differ in the parameters of the richest, so its charge is restored (Ribatet et al. 2012).
    """
    richest = max((entry.fit for entry in entries), key=lambda fit: fit.n_params)
    return max(richest.n_params / richest.penalty, 1.0) if richest.n_params else 1.0


def _contenders(fits: Fits, entries: Sequence[Entry]) -> list[Entry]:
    """Those that were cross-validated, and the leaders by AIC or BIC that were not."""
    usable = [entry for entry in entries if _can_be_weighed(entry.fit)]
    names = set(fits.held_out)
    for criterion in ("aic", "bic"):
        leaders = sorted(usable, key=lambda entry: entry.score(criterion))[:STACKED_LEADERS]
        names.update(entry.name for entry in leaders)
    return [entry for entry in usable if entry.name in names]


def _weigh_by_stacking(fits: Fits, entries: Sequence[Entry]) -> Weighing:
    stacked = _contenders(fits, entries)
    logs = _likelihood_scale(stacked) * np.array([_predictive_logs(fits, entry) for entry in stacked])
    n_params = np.array([entry.fit.n_params for entry in stacked])
    weights = stacked_weights(logs, n_params, fits.sample)
    return Weighing.of_fits(entries, {entry.name: weight for entry, weight in zip(stacked, weights)})


def weigh_fits(fits: Fits, entries: Sequence[Entry]) -> Weighing:
    """The weights of the `entries`, which are those of `fits` that are ranked."""
    if not any(_can_be_weighed(entry.fit) for entry in entries):
        return weigh_roughly(entries)
    if fits.sample.dim == 2:
        return _weigh_pair(fits, entries)
    return _weigh_by_stacking(fits, entries)
