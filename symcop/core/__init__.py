"""Expression graphs, their derivatives and error bounds, and the compiled core that runs them. It knows no copula."""
