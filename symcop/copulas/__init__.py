"""What every copula is, and what can be worked out for any of them. The kinds themselves are in `families/`.

A user holds a `Family` or a `Copula` (family.py, distribution.py). Behind a copula stands a `Model` (model.py), which
computes on batches of points, and behind that its `Tails` (tails.py), which keep small probabilities accurate. What
only some kinds can do is in abilities.py. The other modules are, by job:

- Parameters: parametrisation, space, inversion, views, open_family, observations.
- Programs for the compiled core: expression, coordinates, programs, traced.
- Derivatives in the parameters: derivatives, traced_derivatives, differences.
- Probabilities of events: chances, boxes, level_curves, level_regions, quick_tails.
- Draws: conditioning, scenarios, pushing, pushing_given, pair_draws, simulated, pace.
- Flipped, mixed and high-precision copulas: rotation, parts, precise.
- Data: labels, counting, local_gaussian, local_likelihood.
- Numerical tools for all the layers above: calculus, secants, sobol, rejection, floors.
"""
