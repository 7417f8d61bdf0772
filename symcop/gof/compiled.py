"""The pair sum of `snb` in Numba: the extra `fast`."""

import numba
import numpy as np


@numba.njit(cache=True, fastmath={"reassoc", "nnan", "nsz", "contract"})
def minimum_products(x: np.ndarray) -> np.ndarray:
    """`x` has shape (replicates, coordinates, n). Four coordinates share each pass over a row."""
    replicates, dim, n = x.shape
    totals, row = np.zeros(replicates), np.empty(n)
    for b in range(replicates):
        for i in range(n):
            count = i + 1
            row[:count] = 1.0
            for j in range(0, dim - 3, 4):
                p, q, r, s = x[b, j], x[b, j + 1], x[b, j + 2], x[b, j + 3]
                pi, qi, ri, si = p[i], q[i], r[i], s[i]
                for k in range(count):
                    row[k] *= (min(pi, p[k]) * min(qi, q[k])) * (min(ri, r[k]) * min(si, s[k]))
            for j in range(dim - dim % 4, dim):
                p = x[b, j]
                pi = p[i]
                for k in range(count):
                    row[k] *= min(pi, p[k])
            total = 0.0
            for k in range(i):
                total += row[k]
            totals[b] += 2 * total + row[i]
    return totals
