"""The flags of `symcop risk`, as questions for a model."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ..copulas.labels import Position
from ..models.model import JointModel
from ..models.results import Estimate
from ..models.wording import ALONE, amount, percent
from ..support.text import listed
from .common import items_of, place_of

TYPED_DIGITS = 12
"""A number that the user typed is shown with all of its digits."""

# The keys of the questions whose answers are shown in ways of their own.
CONTRIBUTIONS = "contributions"
LAYER = "layer"
DESIGN_EVENT = "design_event"

Condition = float | tuple[float, float]
"""What --given says of a column: its value, or the ends of its range."""


@dataclass(frozen=True)
class Question:
    """`key` and `at` name it in JSON, and `title` in the text. `answer` puts it to any model.

    For a question about the sum, `answer` also takes the `size` of the simulation.
    """

    key: str
    at: float | list[float]
    title: str
    answer: Callable[..., ArrayLike | Estimate]
    form: Literal["amount", "chance", "period"] = "amount"
    counted: str = ""
    """In words, which rows of the record are counted beside the answer. If empty, those beyond the answer itself."""

    @property
    def is_about_sum(self) -> bool:
        return self.key in ("value_at_risk", "expected_shortfall", CONTRIBUTIONS, LAYER)

    @property
    def involves_periods(self) -> bool:
        return self.form == "period" or self.key == DESIGN_EVENT


def _number(text: str, flag: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = np.nan
    if np.isnan(value):
        raise ValueError(f"{flag} has {text!r} where a number belongs; see symcop risk --help")
    return value


def _column(name: str, model: JointModel, flag: str) -> int:
    place = place_of(name, model.columns)
    if place is None:
        raise ValueError(f"{flag} names {name!r}, and the model's columns are {listed([*map(repr, model.columns)])}")
    return Position(place)


def _named(items: Sequence[str], model: JointModel, flag: str) -> dict[int, str]:
    """The TEXT of each NAME=TEXT, by the column's place. The name may be a position from 1."""
    found: dict[int, str] = {}
    for item in items:
        name, equals, text = item.rpartition("=")
        if not equals:
            raise ValueError(f"{flag} needs a name for each value, as in {flag} {model.columns[0]}=2, not {item!r}")
        column = _column(name.strip(), model, flag)
        if column in found:
            raise ValueError(f"{flag} names {model.columns[column]!r} twice; name each column once")
        found[column] = text
    return found


def _by_column(text: str, model: JointModel, flag: str, defaults: dict[int, float]) -> list[float]:
    """One number for each column, in their order or by name. Those with `defaults` need not be named."""
    items = items_of(text)
    if "=" not in text:
        if len(items) != model.dim:
            raise ValueError(
                f"the model has {model.dim} columns; give {flag} a value for each, with commas between, "
                f"or name them, as in {flag} {model.columns[0]}=2"
            )
        return [_number(item, flag) for item in items]
    values = defaults | {j: _number(item, flag) for j, item in _named(items, model, flag).items()}
    missing = [repr(name) for j, name in enumerate(model.columns) if j not in values]
    if missing:
        raise ValueError(
            f"{flag} has no value for {listed(missing)}; "
            "to allow a column any value, give it -inf, or inf with --tail lower"
        )
    return [values[j] for j in range(model.dim)]


def _condition(text: str) -> Condition:
    low, colon, high = text.partition(":")
    if not colon:
        return _number(text, "--given")
    low = low.strip() or "-inf"
    high = high.strip() or "inf"
    return _number(low, "--given"), _number(high, "--given")


def _typed(value: float) -> str:
    return amount(value, TYPED_DIGITS)


def _condition_text(condition: Condition) -> str:
    if not isinstance(condition, tuple):
        return _typed(condition)
    low, high = condition
    if high == np.inf:
        return f"at least {_typed(low)}"
    if low == -np.inf:
        return f"at most {_typed(high)}"
    return f"between {_typed(low)} and {_typed(high)}"


def _term_text(name: str, weight: float) -> str:
    sign = "−" if weight < 0 else "+"
    return f"{sign} {name}" if abs(weight) == 1 else f"{sign} {_typed(abs(weight))} × {name}"


@dataclass(frozen=True)
class Setting:
    """What all the questions of one command share."""

    columns: tuple[str, ...]
    weights: list[float]
    given: dict[int, Condition]
    tail: str
    kind: str
    seed: int

    @classmethod
    def of(cls, arguments: Namespace, model: JointModel, seed: int) -> Setting:
        weights = [1.0] * model.dim
        if arguments.weights is not None:
            weights = _by_column(arguments.weights, model, "--weights", dict.fromkeys(range(model.dim), 0.0))
        items = [item for text in arguments.given or () for item in items_of(text)]
        given = {j: _condition(text) for j, text in _named(items, model, "--given").items()}
        return cls(model.columns, weights, given, tail=arguments.tail, kind=arguments.kind, seed=seed)

    def sum_text(self) -> str:
        """As in "loss + 0.5 × alae"."""
        terms = [_term_text(name, weight) for name, weight in zip(self.columns, self.weights) if weight != 0]
        return " ".join(terms).removeprefix("+ ")

    def given_text(self) -> str:
        """As in "alae is at least 100,000"."""
        return listed([f"{self.columns[j]} is {_condition_text(condition)}" for j, condition in self.given.items()])


def _about_sum(arguments: Namespace, setting: Setting) -> Iterator[Question]:
    """The questions of --var, --contributions and --layer."""

    def asked(measure: Callable[..., Estimate], **numbers: float) -> Callable[[JointModel], Estimate]:
        given = setting.given or None
        return partial(measure, weights=setting.weights, rng=setting.seed, given=given, tail=setting.tail, **numbers)

    if arguments.contributions and not arguments.var:
        raise ValueError("--contributions splits the expected shortfall, so it needs a level, as in --var 0.995")
    measures = {"value at risk": JointModel.value_at_risk, "expected shortfall": JointModel.expected_shortfall}
    if arguments.contributions:
        measures["contribution"] = JointModel.contributions
    for level in arguments.var or ():
        for title, measure in measures.items():
            yield Question(measure.__name__, level, f"{title} at {percent(level)}", asked(measure, level=level))
    for layer in arguments.layer or ():
        if len(layer) != 2:
            raise ValueError("--layer takes the attachment and then the limit, as in --layer 10,40 for 40 above 10")
        attachment, limit = layer
        side = "above" if setting.tail == "upper" else "below"
        width = "all" if limit == np.inf else _typed(limit)
        title = f"mean loss of the layer {width} {side} {_typed(attachment)}"
        answer = asked(JointModel.layer, attachment=attachment, limit=limit)
        yield Question(LAYER, layer, title, answer, counted=f"{side} {_typed(attachment)}")


def _design_events(arguments: Namespace, setting: Setting, model: JointModel) -> Iterator[Question]:
    """The questions of --return-period."""
    for period in arguments.return_period or ():
        if setting.given:
            raise ValueError("a design event takes no --given; ask for it in a command of its own")
        length = model.about.period_text(period, TYPED_DIGITS, dated=False)
        if setting.kind == ALONE:
            title = f"return level for {length}"
            answer = partial(JointModel.return_levels, period=period, tail=setting.tail)
        else:
            kind = setting.kind if setting.kind == "kendall" else f'"{setting.kind}"'
            title = f"design event, {kind} period of {length}"
            answer = partial(JointModel.design_event, period=period, kind=setting.kind, tail=setting.tail)
        yield Question(DESIGN_EVENT, period, title, answer)


def _about_point(text: str, setting: Setting, model: JointModel) -> Iterator[Question]:
    """The questions of one --exceed. A column is `free` if its limit is one that every value passes."""
    is_upper = setting.tail == "upper"
    free = -np.inf if is_upper else np.inf
    x = _by_column(text, model, "--exceed", dict.fromkeys(setting.given, free))
    sign = ">" if is_upper else "≤"
    limits = [f"{name} {sign} {_typed(value)}" for name, value in zip(model.columns, x) if value != free]
    if not limits:
        raise ValueError("--exceed puts no limit on any column; give at least one of them a finite value")
    chance = partial(JointModel.sf if is_upper else JointModel.cdf, x=x, given=setting.given or None)
    events_of = model.about.events_of
    title = f"chance of {listed(limits)} in one event of {events_of}" if events_of else f"chance of {listed(limits)}"
    yield Question("probability", x, title, chance, form="chance")
    if setting.given:
        return
    kinds = {"and": "passing all of these", "or": "passing any of these", "kendall": "a more extreme event"}
    if free in x:  # a free column passes its limit in every row, which would make the other two periods 1
        kinds = {"and": f"this during the events of {events_of}" if events_of else "this event"}
    for kind, words in kinds.items():
        period = partial(JointModel.return_period, x=x, kind=kind, tail=setting.tail)
        yield Question(f"return_period_{kind}", x, f"  return period of {words} ({kind})", period, form="period")


def questions_of(arguments: Namespace, setting: Setting, model: JointModel) -> list[Question]:
    questions = [*_about_sum(arguments, setting), *_design_events(arguments, setting, model)]
    for text in arguments.exceed or ():
        questions += _about_point(text, setting, model)
    if not questions:
        raise ValueError("ask for at least one of --var, --layer, --return-period and --exceed")
    return questions
