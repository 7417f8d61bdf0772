"""Tokens to SymPy, by recursive descent. The precedence is Python's; products may also go without a sign.

Print has no agreed precedence for such products, so where readers would differ the text is refused.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from ..catalogue.declaration import FormulaError
from .calls import OTHER_SPELLINGS, SIGNATURES, absolute, call
from .notation import Token, ambiguous
from .operations import FUNCTIONS, apply, number, power, within_limits
from .special import Max

MAX_DEPTH = 60
FUNCTION_WORDS = (*FUNCTIONS, "pow", "frac")

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_ROOTS = {"√": 2, "∛": 3}
_RAISE = ("^", "**")


class Reader:
    def __init__(self, tokens: Sequence[Token], names: Mapping[str, sp.Expr]):
        self._tokens, self._names = tokens, names
        self._at = self._depth = 0
        self._within_bars = False

    def formula(self) -> sp.Expr:
        value = self._sum()
        if self._next.kind != "end":
            raise self._expected("an operator or the end")
        return value

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    def _take(self, *texts: str) -> str | None:
        if self._next.text not in texts:
            return None
        self._at += 1
        return self._tokens[self._at - 1].text

    def _text(self, start: int, end: int | None = None) -> str:
        tokens = self._tokens[start : self._at if end is None else end]
        return "".join(f" {token.text}" if token.spaced else token.text for token in tokens).strip()

    def _expected(self, what: str) -> FormulaError:
        found = repr(self._next.text) if self._next.text else "the end"
        place = f"after {self._text(0)[-30:]!r}" if self._at else "at the start"
        return FormulaError(f"cannot be read: {place} comes {found}, where {what} should be")

    def _factor_follows(self) -> bool:
        if self._next.text == "|":
            return not self._within_bars
        return self._next.kind in ("number", "name", "function") or self._next.text in (*_CLOSING, *_ROOTS)

    def _skip_factor(self) -> str:
        """The text of the next factor, for a message."""
        start = self._at
        self._signed()
        return self._text(start)

    def _sum(self) -> sp.Expr:
        value = self._product()
        while sign := self._take("+", "-"):
            value = within_limits(value + self._product() if sign == "+" else value - self._product())
        return value

    def _product(self) -> sp.Expr:
        start = self._at
        value = self._signed()
        while True:
            if self._take("/"):
                value = within_limits(value / self._divisor(start))
            elif self._next.kind == "number":
                left, right = self._text(start), self._skip_factor()
                raise ambiguous(self._text(start), f"{left}*{right}", f"{left}^{right}")
            elif self._take("*") or self._factor_follows():
                value = within_limits(value * self._signed())
            else:
                return value

    def _divisor(self, start: int) -> sp.Expr:
        slash = self._at - 1
        value = self._signed()
        if self._factor_follows():
            above, below, factor = self._text(start, slash), self._text(slash + 1), self._skip_factor()
            raise ambiguous(self._text(start), f"({above}/{below})*{factor}", f"{above}/({below}*{factor})")
        return value

    def _signed(self) -> sp.Expr:
        self._descend()
        if sign := self._take("+", "-"):
            value = -self._signed() if sign == "-" else self._signed()
        else:
            value = self._power()
        self._depth -= 1
        return value

    def _descend(self) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise FormulaError(f"is nested more than {MAX_DEPTH} levels deep; simplify it")

    def _power(self) -> sp.Expr:
        start = self._at
        base = self._atom()
        if self._take("_+"):
            base = Max(base, 0)
        if not self._take(*_RAISE):
            return base
        first = self._at
        exponent = self._signed()
        self._check_reach_of_exponent(start, first, base)
        if isinstance(exponent, Max) and self._tokens[self._at - 1].text == "_+":  # (x)^p_+ is (x)_+^p
            base, exponent = Max(base, 0), exponent.args[0]
        return power(base, exponent)

    def _check_reach_of_exponent(self, start: int, first: int, base: sp.Expr) -> None:
        """t^2 exp(-t) and u^a (1 - u) are products to everyone; e^-at and t^1/a are not."""
        left, exponent, following = self._text(start, first), self._text(first), self._next
        if left.endswith("^") and exponent in ("1", "-1") and self._take("/"):
            below = self._skip_factor()
            raise ambiguous(self._text(start), f"{left}({exponent}/{below})", f"({left}{exponent})/{below}")
        if not self._factor_follows() or self._tokens[self._at - 1].text in _CLOSING.values():
            return
        stands_apart = following.spaced or (exponent.isdigit() and following.kind != "name")
        reaches_on = base == sp.E or exponent.startswith("-")
        if stands_apart and (not reaches_on or following.kind == "function" or following.text == "e"):
            return
        factor = self._skip_factor()
        raise ambiguous(self._text(start), f"{left}({exponent}*{factor})", f"({left}{exponent})*{factor}")

    def _atom(self) -> sp.Expr:
        token = self._next
        if token.text in _CLOSING:
            return self._bracket(1)[0]
        if self._take("|"):
            return self._between_bars()
        if not self._factor_follows():
            raise self._expected("a number, a name or a bracket")
        self._at += 1
        if token.kind == "number":
            return within_limits(number(token.text))
        if token.kind == "name":
            return self._names[token.text]
        if self._next.text in _CLOSING:  # the bracket counts the level
            return self._call(token.text)
        self._descend()
        value = self._call(token.text)
        self._depth -= 1
        return value

    def _enclosed_sum(self, within_bars: bool) -> sp.Expr:
        outside = self._within_bars
        self._within_bars = within_bars
        value = self._sum()
        self._within_bars = outside
        return value

    def _between_bars(self) -> sp.Expr:
        value = self._enclosed_sum(within_bars=True)
        if not self._take("|"):
            raise self._expected("'|'")
        return absolute(value)

    def _bracket(self, count: int | None) -> list[sp.Expr]:
        """The `count` values in a bracket, or as many as it has."""
        opening = self._take(*_CLOSING)
        if not opening:
            raise self._expected("a bracket")
        values = [self._enclosed_sum(within_bars=False)]
        while self._next.text == "," if count is None else len(values) < count:
            if not self._take(","):
                raise self._expected("a comma")
            values.append(self._enclosed_sum(within_bars=False))
        if not self._take(_CLOSING[opening]):
            raise self._expected(repr(_CLOSING[opening]))
        return values

    def _call(self, name: str) -> sp.Expr:
        if name == "frac":
            return within_limits(self._atom() / self._atom())
        if name == "pow":
            return power(*self._bracket(2))
        if name in SIGNATURES or name in OTHER_SPELLINGS:
            return call(name, self._bracket(None))
        if name in _ROOTS:
            return power(self._argument(name), sp.Rational(1, _ROOTS[name]))
        if self._take(*_RAISE):
            return self._raised_function(name)
        has_index = name == "sqrt" and self._next.text == "["
        argument = self._argument(name)
        if has_index and self._next.text == "{":  # \sqrt[3]{t}
            return power(self._atom(), within_limits(1 / argument))
        return apply(name, argument)

    def _raised_function(self, name: str) -> sp.Expr:
        """sech^2(t) is sech(t)^2."""
        start = self._at - 2
        exponent = -self._atom() if self._take("-") else self._atom()
        first = self._at
        value = apply(name, self._argument(name))
        if exponent == -1:
            inverse = f"a{name}" if f"a{name}" in FUNCTIONS else f"the inverse of {name} at "
            raise ambiguous(self._text(start), inverse + self._text(first), f"1/{name}{self._text(first)}")
        return power(value, exponent)

    def _argument(self, name: str) -> sp.Expr:
        """In brackets, or one atom without them, as in ln u."""
        start, bracketed = self._at, self._next.text in _CLOSING
        value = self._atom()
        if bracketed:
            return value
        argument = self._text(start)
        operator = self._take(*_RAISE) if name in _ROOTS else self._take(*_RAISE, "/")
        if operator or (self._factor_follows() and self._next.kind != "function"):
            rest = (operator or "*") + self._skip_factor()
            raise ambiguous(f"{name} {self._text(start)}", f"{name}({argument}{rest})", f"{name}({argument}){rest}")
        return value
