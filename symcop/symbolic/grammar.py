"""Tokens to SymPy, by recursive descent. The precedence is Python's, and a product may be written without its *.

Readers disagree on whether t/2a divides by 2a or by 2, so text of that kind is refused, with both readings shown.
Each message continues a sentence that `parse` begins with the name of the formula.
"""

from collections.abc import Mapping, Sequence

import sympy as sp

from ..catalogue.errors import FormulaError
from .calls import OTHER_NAMES, SIGNATURES, absolute, call
from .operations import FUNCTIONS, apply, number, power, within_limits
from .special import Max
from .vocabulary import Token, ambiguous

MAX_DEPTH = 60
"""Each level of brackets takes several Python calls, and this keeps them within Python's limit on recursion."""
QUOTED_CHARACTERS = 30
"""How much of the text before an error its message quotes."""

FUNCTION_WORDS = (*FUNCTIONS, "pow", "frac")

_CLOSING = {"(": ")", "[": "]", "{": "}"}
_ROOTS = {"√": 2, "∛": 3}
_RAISE = ("^", "**")


class Reader:
    """Reads one formula. `names` gives the expression of each name.

    From the loosest binding to the tightest, the rules are `_sum`, `_product`, `_signed`, `_power` and `_atom`.
    """

    def __init__(self, tokens: Sequence[Token], names: Mapping[str, sp.Expr]):
        self._tokens = tokens
        self._names = names
        self._at = 0
        self._depth = 0
        self._within_bars = False  # between the bars of |x|, a further bar closes them and starts no factor

    def formula(self) -> sp.Expr:
        value = self._sum()
        if self._next.kind != "end":
            raise self._expected("an operator such as + or *")
        return value

    @property
    def _next(self) -> Token:
        return self._tokens[self._at]

    @property
    def _previous(self) -> Token:
        return self._tokens[self._at - 1]

    def _take(self, *texts: str) -> str | None:
        """Move past the next token and return its text, if it is one of `texts`."""
        if self._next.text not in texts:
            return None
        self._at += 1
        return self._previous.text

    def _text(self, start: int, end: int | None = None) -> str:
        """The text of the tokens from `start` to `end`, or to the present place."""
        tokens = self._tokens[start : self._at if end is None else end]
        return "".join(f" {token.text}" if token.spaced else token.text for token in tokens).strip()

    def _expected(self, what: str) -> FormulaError:
        found = f"{self._next.text!r} stands there" if self._next.text else "the formula ends there"
        place = f"after {self._text(0)[-QUOTED_CHARACTERS:]!r}" if self._at else "at the start"
        return FormulaError(f"cannot be read: {what} was expected {place}, but {found}")

    def _factor_follows(self) -> bool:
        if self._next.text == "|":
            return not self._within_bars
        return self._next.kind in ("number", "name", "function") or self._next.text in (*_CLOSING, *_ROOTS)

    def _skip_factor(self) -> str:
        """Move past the next factor and return its text, for a message."""
        start = self._at
        self._signed()
        return self._text(start)

    def _sum(self) -> sp.Expr:
        value = self._product()
        while sign := self._take("+", "-"):
            term = self._product()
            value = within_limits(value + term if sign == "+" else value - term)
        return value

    def _product(self) -> sp.Expr:
        """Factors joined by * or /, or by no sign at all."""
        start = self._at
        value = self._signed()
        while True:
            if self._take("/"):
                value = within_limits(value / self._divisor(start))
            elif self._next.kind == "number":  # "t 2" may be a power whose raised 2 was flattened in copying
                left = self._text(start)
                right = self._skip_factor()
                raise ambiguous(self._text(start), f"{left}*{right}", f"{left}^{right}")
            elif self._take("*") or self._factor_follows():
                value = within_limits(value * self._signed())
            else:
                return value

    def _divisor(self, start: int) -> sp.Expr:
        """What follows a /. `start` is where the whole product began."""
        slash = self._at - 1
        value = self._signed()
        if self._factor_follows():
            above = self._text(start, slash)
            below = self._text(slash + 1)
            factor = self._skip_factor()
            raise ambiguous(self._text(start), f"({above}/{below})*{factor}", f"{above}/({below}*{factor})")
        return value

    def _signed(self) -> sp.Expr:
        """A power, after any number of signs."""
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
        """An atom, perhaps with an exponent."""
        start = self._at
        base = self._atom()
        if self._take("_+"):  # the positive part
            base = Max(base, 0)
        if not self._take(*_RAISE):
            return base
        exponent_start = self._at
        exponent = self._signed()
        self._refuse_unclear_exponent(start, exponent_start, base)
        if isinstance(exponent, Max) and self._previous.text == "_+":  # (x)^p_+ means (x)_+^p
            return power(Max(base, 0), exponent.args[0])
        return power(base, exponent)

    def _refuse_unclear_exponent(self, start: int, exponent_start: int, base: sp.Expr) -> None:
        """Everyone reads t^2 exp(-t) and u^a (1 - u) as products. In e^-at and t^1/a the exponent's end is unclear."""
        left = self._text(start, exponent_start)
        exponent = self._text(exponent_start)
        if left.endswith("^") and exponent in ("1", "-1") and self._take("/"):
            below = self._skip_factor()
            raise ambiguous(self._text(start), f"{left}({exponent}/{below})", f"({left}{exponent})/{below}")
        if not self._factor_follows() or self._previous.text in _CLOSING.values():
            return

        following = self._next
        stands_apart = following.spaced or (exponent.isdigit() and following.kind != "name")
        exponent_may_go_on = base == sp.E or exponent.startswith("-")
        is_clearly_a_new_factor = following.kind == "function" or following.text == "e"
        if stands_apart and (is_clearly_a_new_factor or not exponent_may_go_on):
            return
        factor = self._skip_factor()
        raise ambiguous(self._text(start), f"{left}({exponent}*{factor})", f"({left}{exponent})*{factor}")

    def _atom(self) -> sp.Expr:
        """A number, a name, a bracket, |x|, or a function with its argument."""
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
        if self._next.text in _CLOSING:  # reading the bracket goes one level deeper, so this call need not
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
            raise self._expected("the closing '|'")
        return absolute(value)

    def _bracket(self, count: int | None) -> list[sp.Expr]:
        """The values in a bracket, between commas. There must be `count` of them, unless that is None."""
        opening = self._take(*_CLOSING)
        if not opening:
            raise self._expected("a bracket")
        values = [self._enclosed_sum(within_bars=False)]
        while (count is None or len(values) < count) and self._take(","):
            values.append(self._enclosed_sum(within_bars=False))
        if count is not None and len(values) < count:
            raise self._expected("a comma")
        if not self._take(_CLOSING[opening]):
            raise self._expected(f"the closing {_CLOSING[opening]!r}")
        return values

    def _call(self, name: str) -> sp.Expr:
        """The function `name`, which has just been read, applied to what follows."""
        if name == "frac":
            return within_limits(self._atom() / self._atom())
        if name == "pow":
            return power(*self._bracket(2))
        if name in SIGNATURES or name in OTHER_NAMES:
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
        argument_start = self._at
        value = apply(name, self._argument(name))
        if exponent == -1:
            argument = self._text(argument_start)
            inverse = f"a{name}" if f"a{name}" in FUNCTIONS else f"the inverse of {name} at "
            raise ambiguous(self._text(start), inverse + argument, f"1/{name}{argument}")
        return power(value, exponent)

    def _argument(self, name: str) -> sp.Expr:
        """The argument of a function. It is in brackets, or it is one atom without them, as in ln u."""
        start = self._at
        bracketed = self._next.text in _CLOSING
        value = self._atom()
        if bracketed:
            return value
        argument = self._text(start)
        operator = self._take(*_RAISE) if name in _ROOTS else self._take(*_RAISE, "/")
        if operator or (self._factor_follows() and self._next.kind != "function"):
            rest = (operator or "*") + self._skip_factor()
            raise ambiguous(f"{name} {self._text(start)}", f"{name}({argument}{rest})", f"{name}({argument}){rest}")
        return value
