"""The questions whose answers `frozen/answers` records. They use only what every release since format 2 has."""

import numpy as np

import symcop as sc


def _of_copula(copula):
    point = np.linspace(0.3, 0.8, copula.dim)
    return {"cdf": copula.cdf(point), "logpdf": copula.logpdf(point), "tau": copula.tau()}


def _of_model(model):
    levels = np.linspace(0.55, 0.9, model.dim)
    point = [margin.ppf(level) for margin, level in zip(model.margins, levels)]
    return {
        "point": point,
        "far_quantiles": [margin.ppf(0.999) for margin in model.margins],
        "cdf": model.cdf(point),
        "pdf": model.pdf(point),
        "period": model.return_period(point, "or"),
    }


def answers_of(result):
    if isinstance(result, sc.Comparison):
        result = result.average
    found = _of_copula(result) if isinstance(result, sc.Copula) else _of_model(getattr(result, "model", result))
    return {question: np.ravel(answer).astype(float).tolist() for question, answer in found.items()}
