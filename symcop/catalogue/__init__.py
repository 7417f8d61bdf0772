"""The built-in families that come from a formula. `scripts/regenerate` turns each into a kernel under generated/.

`nelsenN` is entry N of Table 4.1 in Nelsen (2006), An Introduction to Copulas; the BB families are
those of Joe (1997), Multivariate Models and Dependence Concepts. Ranges are those for d = 2.

The rest of this folder serves typed families too, and needs no SymPy. `declaration` checks what a user declares,
`ranges` reads the range of each parameter, `files` reads a family from disk, and `errors` has `FormulaError`.
"""

from .declaration import Declaration, declare

_POSITIVE = "(0, inf)"
_FROM_ONE = "[1, inf)"
_UNIT = "(0, 1]"
_SHARE = "[0, 1]"
_REAL = "(-inf, inf)"


def _family(name: str, phi: str, **params: str) -> Declaration:
    return declare(name, phi=phi, params=params)


def _sum_of_halves(half: str) -> str:
    """The symmetric Pickands function half(t, 1 - t) + half(1 - t, t), from the text of half(x, y)."""
    return half.format(x="t", y="1 - t") + " + " + half.format(x="1 - t", y="t")


_FAMILIES = (
    _family("clayton", "(u**-theta - 1)/theta", theta="[-1, inf)"),
    _family("gumbel", "(-log(u))**theta", theta=_FROM_ONE),
    _family("frank", "-log((1 - exp(-theta*u))/(1 - exp(-theta)))", theta=_REAL),
    _family("joe", "-log(1 - (1 - u)**theta)", theta=_FROM_ONE),
    _family("amh", "log((1 - theta*(1 - u))/u)", theta="[-1, 1)"),
    _family("nelsen2", "(1 - u)**theta", theta=_FROM_ONE),
    _family("nelsen7", "-log(theta*u + 1 - theta)", theta=_UNIT),
    _family("nelsen8", "(1 - u)/(1 + (theta - 1)*u)", theta=_FROM_ONE),
    _family("nelsen9", "log(1 - theta*log(u))", theta=_UNIT),
    _family("nelsen10", "log(2*u**-theta - 1)", theta=_UNIT),
    _family("nelsen11", "log(2 - u**theta)", theta="(0, 1/2]"),
    _family("nelsen12", "(1/u - 1)**theta", theta=_FROM_ONE),
    _family("nelsen13", "(1 - log(u))**theta - 1", theta=_POSITIVE),
    _family("nelsen14", "(u**(-1/theta) - 1)**theta", theta=_FROM_ONE),
    _family("nelsen15", "(1 - u**(1/theta))**theta", theta=_FROM_ONE),
    _family("nelsen16", "(theta/u + 1)*(1 - u)", theta="[0, inf)"),
    _family("nelsen17", "-log(((1 + u)**-theta - 1)/(2**-theta - 1))", theta=_REAL),
    _family("nelsen18", "exp(theta/(u - 1))", theta="[2, inf)"),
    _family("nelsen19", "exp(theta/u) - exp(theta)", theta=_POSITIVE),
    _family("nelsen20", "exp(u**-theta) - e", theta=_POSITIVE),
    _family("nelsen21", "1 - (1 - (1 - u)**theta)**(1/theta)", theta=_FROM_ONE),
    _family("nelsen22", "asin(1 - u**theta)", theta=_UNIT),
    _family("bb1", "(u**-theta - 1)**delta", theta=_POSITIVE, delta=_FROM_ONE),
    _family("bb2", "exp(delta*(u**-theta - 1)) - 1", theta=_POSITIVE, delta=_POSITIVE),
    _family("bb3", "exp(delta*(-log(u))**theta) - 1", theta=_FROM_ONE, delta=_POSITIVE),
    _family("bb6", "(-log(1 - (1 - u)**theta))**delta", theta=_FROM_ONE, delta=_FROM_ONE),
    _family("bb7", "(1 - (1 - u)**theta)**-delta - 1", theta=_FROM_ONE, delta=_POSITIVE),
    _family("bb8", "-log((1 - (1 - delta*u)**theta)/(1 - (1 - delta)**theta))", theta=_FROM_ONE, delta=_UNIT),
    _family("bb9", "(1/delta - log(u))**theta - delta**-theta", theta=_FROM_ONE, delta=_POSITIVE),
    _family("bb10", "log((1 - delta)*u**-theta + delta)", theta=_POSITIVE, delta="[0, 1)"),
    _family("inverse-gaussian", "((1 - theta*log(u))**2 - 1)/(2*theta**2)", theta=_POSITIVE),
    _family("independence", "-log(u)"),
)

CATALOGUE = {declaration.name: declaration for declaration in _FAMILIES}
"""The Archimedean families."""

_HALF_OF_HUSLER_REISS = "({x})*erfc(-(1/theta + theta/2*log(({x})/({y})))/sqrt(2))/2"

BIVARIATE = {
    declaration.name: declaration
    for declaration in (
        declare("galambos", pickands="1 - (t**-theta + (1 - t)**-theta)**(-1/theta)", params={"theta": _POSITIVE}),
        declare("husler-reiss", pickands=_sum_of_halves(_HALF_OF_HUSLER_REISS), params={"theta": _POSITIVE}),
        declare(
            "tawn",
            pickands="(1 - a)*(1 - t) + (1 - b)*t + ((a*(1 - t))**theta + (b*t)**theta)**(1/theta)",
            params={"theta": _FROM_ONE, "a": _SHARE, "b": _SHARE},
        ),
        declare(
            "tawn1",
            pickands="(1 - a)*(1 - t) + ((a*(1 - t))**theta + t**theta)**(1/theta)",
            params={"theta": _FROM_ONE, "a": _SHARE},
        ),
        declare(
            "tawn2",
            pickands="(1 - b)*t + ((1 - t)**theta + (b*t)**theta)**(1/theta)",
            params={"theta": _FROM_ONE, "b": _SHARE},
        ),
        declare(
            "plackett",
            cdf="(1 + (theta - 1)*(u + v) - sqrt((1 + (theta - 1)*(u + v))**2 - 4*theta*(theta - 1)*u*v))"
            "/(2*(theta - 1))",
            params={"theta": _POSITIVE},
        ),
        declare("fgm", cdf="u*v*(1 + theta*(1 - u)*(1 - v))", params={"theta": "[-1, 1]"}),
    )
}
"""The families that are given by a cdf or a Pickands function, and that `select` tries by default."""

_HALF_OF_EXTREMAL_T = "({x})*tcdf(sqrt((df + 1)/(1 - r**2))*((({x})/({y}))**(1/df) - r), df + 1)"
_X, _Y = "(u**-theta - 1)", "(v**-theta - 1)"

ON_REQUEST = {
    declaration.name: declaration
    for declaration in (
        declare("marshall-olkin", pickands="1 - min(a*(1 - t), b*t)", params={"a": _SHARE, "b": _SHARE}),
        declare("cuadras-auge", pickands="1 - theta*min(t, 1 - t)", params={"theta": _SHARE}),
        declare(
            "raftery",
            cdf="min(u, v) + (1 - theta)/(1 + theta)*(u*v)**(1/(1 - theta))"
            "*(1 - max(u, v)**(-(1 + theta)/(1 - theta)))",
            params={"theta": "[0, 1)"},
        ),
        declare(
            "bb4",
            cdf=f"({_X} + {_Y} + 1 - ({_X}**-delta + {_Y}**-delta)**(-1/delta))**(-1/theta)",
            params={"theta": _POSITIVE, "delta": _POSITIVE},
        ),
        declare(
            "bb5",
            pickands="(t**theta + (1 - t)**theta - (t**(-theta*delta) + (1 - t)**(-theta*delta))**(-1/delta))"
            "**(1/theta)",
            params={"theta": _FROM_ONE, "delta": _POSITIVE},
        ),
        declare("t-ev", pickands=_sum_of_halves(_HALF_OF_EXTREMAL_T), params={"r": "(-1, 1)", "df": _POSITIVE}),
    )
}
"""Bivariate families that are used only where they are named. `select` does not try them by default."""

NESTING = ("clayton", "gumbel", "frank", "joe", "amh")
"""For these, generated/ also holds the link of the family to itself, so that nesting them needs no SymPy."""

ALIASES = {
    **{f"a{number}": f"nelsen{number}" for number in (12, 14, 15, 18)},
    "nelsen1": "clayton",
    "nelsen3": "amh",
    "nelsen4": "gumbel",
    "nelsen5": "frank",
    "nelsen6": "joe",
    "ali-mikhail-haq": "amh",
    "huslerreiss": "husler-reiss",
    "hüsler-reiss": "husler-reiss",
    "farlie-gumbel-morgenstern": "fgm",
    "cuadras-augé": "cuadras-auge",
    "extremal-t": "t-ev",
    "normal": "gaussian",
    "student": "t",
}
