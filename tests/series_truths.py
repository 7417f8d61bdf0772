"""Series drawn from known models, by plain loops that share nothing with symcop.series."""

import numpy as np
from scipy import integrate, special, stats


def garch(shocks, omega=2e-6, alpha=0.08, beta=0.9, gamma=0.0, mu=5e-4):
    """The returns, and the volatility of each row and of the next."""
    variances = [np.full(shocks.shape[1], omega / (1 - alpha - beta - gamma / 2))]
    for z in shocks:
        variances.append(omega + ((alpha + gamma * (z < 0)) * z * z + beta) * variances[-1])
    volatility = np.sqrt(variances)
    return mu + volatility[:-1] * shocks, volatility


def dcc(n, dim, alpha, beta, gamma=0.0, df=None, corr=0.5, seed=1):
    """Uniform rows, and each row's correlation matrix."""
    rng = np.random.default_rng(seed)
    target = np.full((dim, dim), corr) + (1 - corr) * np.eye(dim)

    def draws(count, matrix):
        z = rng.standard_normal((count, dim)) @ np.linalg.cholesky(matrix).T
        return z if df is None else z * np.sqrt((df - 2) / rng.chisquare(df, (count, 1)))

    falls = np.minimum(draws(100_000, target), 0)
    mean_falls = falls.T @ falls / len(falls)
    q, rows, matrices = target, [], []
    for _ in range(n):
        matrices.append(q / np.sqrt(np.outer(np.diag(q), np.diag(q))))
        z = draws(1, matrices[-1])[0]
        fall = np.minimum(z, 0)
        q = (
            (1 - alpha - beta) * target
            + alpha * np.outer(z, z)
            + beta * q
            + gamma * (np.outer(fall, fall) - mean_falls)
        )
        rows.append(z)
    law = stats.norm() if df is None else stats.t(df, scale=np.sqrt(1 - 2 / df))
    return law.cdf(rows), np.array(matrices)


def gaussian_gas(n, omega, alpha, beta, seed=1):
    """Uniform rows and their correlations tanh(f / 2). The score and the information are in closed form."""
    f, rows, correlations = omega / (1 - beta), [], []
    for x, noise in np.random.default_rng(seed).standard_normal((n, 2)):
        r = np.tanh(f / 2)
        y = r * x + np.sqrt(1 - r * r) * noise
        score = (r * (1 - r * r) + (1 + r * r) * x * y - r * (x * x + y * y)) / (1 - r * r)
        scaled_score = score / np.sqrt(1 + r * r)
        f = omega + alpha * scaled_score + beta * f
        rows.append((x, y))
        correlations.append(r)
    return special.ndtr(rows), np.array(correlations)


def clayton_log_density(u, v, theta):
    return np.log1p(theta) - (1 + theta) * np.log(u * v) - (2 + 1 / theta) * np.log(u**-theta + v**-theta - 1)


def _clayton_partner(u, w, theta):
    return (1 + u**-theta * (w ** (-theta / (1 + theta)) - 1)) ** (-1 / theta)


def _clayton_score(u, v, f, step=1e-5):
    return (clayton_log_density(u, v, np.exp(f + step)) - clayton_log_density(u, v, np.exp(f - step))) / (2 * step)


def clayton_information(f):
    z = np.linspace(-5.5, 5.5, 81)
    u, w = np.meshgrid(special.ndtr(z), special.ndtr(z))
    squares = _clayton_score(u, _clayton_partner(u, w, np.exp(f)), f) ** 2 * np.outer(*[stats.norm.pdf(z)] * 2)
    return integrate.trapezoid(integrate.trapezoid(squares, z), z)


def clayton_gas(n, omega, alpha, beta, seed=1):
    """Uniform rows and their theta, which is exp(f)."""
    grid = np.linspace(-4, 3, 57)
    log_information = np.log([clayton_information(f) for f in grid])
    f, rows, thetas = omega / (1 - beta), [], []
    for u, w in np.random.default_rng(seed).random((n, 2)):
        v = _clayton_partner(u, w, np.exp(f))
        rows.append((u, v))
        thetas.append(np.exp(f))
        f = omega + alpha * _clayton_score(u, v, f) * np.exp(-np.interp(f, grid, log_information) / 2) + beta * f
    return np.array(rows), np.array(thetas)


def autoregressive(shocks, coefficient, unused=100):
    """Each column is AR(1). With Gaussian shocks, the rows have the copula of the shocks."""
    from scipy.signal import lfilter

    return lfilter([1.0], [1.0, -coefficient], shocks, axis=0)[unused:]
