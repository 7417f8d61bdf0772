"""A kernel's expression graph as C. The kernel is run in an arithmetic that writes down each step."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

_NOUNS = {"add": "sum", "sub": "difference", "mul": "product", "over": "ratio", "neg": "negated"}
_INLINE_WIDTH = 48


def _operator(name: str, reflected: bool = False) -> Callable[[Step, Step | int], Step]:
    return lambda a, b: a.record.step(name, *((b, a) if reflected else (a, b)))


@dataclass(frozen=True, eq=False)
class Step:
    """A call of the C function `name`, or without `arguments` that text itself. It is `varying` with the point."""

    record: Record
    name: str
    arguments: tuple[Step, ...]
    varying: bool

    __add__, __sub__, __mul__, __truediv__ = map(_operator, ("add", "sub", "mul", "over"))
    __radd__, __rsub__, __rmul__, __rtruediv__ = (_operator(name, True) for name in ("add", "sub", "mul", "over"))

    def __neg__(self) -> Step:
        return self.record.step("neg", self)


class Record:
    """The arithmetic. What depends on the parameters alone is gathered in `constants`, to be computed once."""

    def __init__(self) -> None:
        self._steps: dict[tuple[object, ...], Step] = {}
        self.constants: dict[Step, str] = {}

    def leaf(self, text: str, varying: bool = False) -> Step:
        return self._steps.setdefault((text,), Step(self, text, (), varying))

    def point(self, name: str) -> SimpleNamespace:
        return SimpleNamespace(**{form: self.leaf(f"{name}.{form}", True) for form in ("u", "v", "log_u", "log_v")})

    def number(self, value: Step | float, error: float = 0.0) -> Step:
        if isinstance(value, Step):
            return value
        return self.leaf(f"{'rounded' if error else 'exact'}({'NAN' if value != value else repr(float(value))})")

    def pi(self) -> Step:
        return self.leaf("rounded(3.141592653589793)")

    def step(self, name: str, *given: Step | float) -> Step:
        arguments = tuple(map(self.number, given))
        return self._steps.setdefault(
            (name, *arguments), Step(self, name, arguments, any(x.varying for x in arguments))
        )

    def apply(self, argument: Step, name: str) -> Step:
        return self.step(f"{name}_of", argument)

    def __getattr__(self, name: str) -> Callable[..., Step]:
        return partial(self.step, name if name in ("log_ratio", "sharper") else f"{name}_of")


class Body:
    """C statements for some results. Shared or long parts get names. Unless `whole`, constants are looked up."""

    def __init__(self, results: Iterable[Step], whole: bool = False):
        self._whole, self._uses, self._names = whole, Counter[Step](), Counter[str]()
        self._texts: dict[Step, str] = {}
        self.lines: list[str] = []
        results = list(results)
        for step in results:
            self._count(step)
        self.results = [self._text(step) for step in results]

    def _count(self, step: Step) -> None:
        self._uses[step] += 1
        if self._uses[step] == 1 and (step.varying or self._whole):
            for argument in step.arguments:
                self._count(argument)

    def _text(self, step: Step) -> str:
        if not (step.varying or self._whole or (not step.arguments and "theta" not in step.name)):
            return step.record.constants.setdefault(step, f"k->at[{len(step.record.constants)}]")
        if step.arguments and step not in self._texts:
            text = f"{step.name}({', '.join(map(self._text, step.arguments))})"
            if self._uses[step] > 1 or len(text) > _INLINE_WIDTH:
                noun = _NOUNS.get(step.name, step.name.removesuffix("_of"))
                self._names[noun] += 1
                self.lines.append(f"Ball {noun}_{self._names[noun]} = {text};")
                text = f"{noun}_{self._names[noun]}"
            self._texts[step] = text
        return self._texts.get(step, step.name)
