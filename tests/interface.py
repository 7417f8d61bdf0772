"""The public interface of the symcop that is imported, as JSON.

tests/frozen/interface-1.json is that of 5713c8f, and interface-2.json that of 3676ff9.
"""

import contextlib
import inspect
import io
import json
import tempfile

import symcop as sc
from symcop.cli import main
from symcop.cli.parser import build_parser

COMMANDS = ["compare", "fit", "test", "sample", "families", "derive", "generate", "verify", "study"]
COMMANDS += ["select", "model", "risk"]
JSON_RUNS = [
    "fit danish gumbel",
    "test danish gumbel --resamples 9",
    "compare danish --families gumbel --tests sn --resamples 9",
    "sample joe --tau 0.5 -n 2",
    "derive joe --params theta=2",
    "verify joe --dims 2 --params theta=2",
    "families",
    "select danish --families gumbel,joe --resamples 9",
    "model danish --copula gumbel --marginals lognormal --save model.json",
    "risk model.json --var 0.99 --return-period 100 --exceed 10,10 --resamples 20 --seed 1",
]


def printed(line):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        main(line.split())
    return text.getvalue()


def flags(command):
    """All that the command accepts. Its help leaves out the older spellings."""
    [commands] = [action for action in build_parser()._actions if action.dest == "command"]
    return set(commands.choices[command]._option_string_actions)


def keys(value, path=""):
    """The path of every key in a JSON value, such as /fit/params/theta."""
    found = {path}
    if isinstance(value, dict):
        for key, item in value.items():
            found |= keys(item, f"{path}/{key}")
    elif isinstance(value, list):
        for item in value:
            found |= keys(item, path)
    return found


def arguments(function):
    """The names of its arguments. One that can be given by position has that too, as in "0:x"."""
    parameters = enumerate(inspect.signature(function).parameters.values())
    return {f"{k}:{x.name}" if x.kind is x.POSITIONAL_OR_KEYWORD else x.name for k, x in parameters}


def results():
    """One of each kind of object that users receive."""
    claims = sc.datasets.danish()
    ranking = sc.compare(claims, ["gumbel"], ["sn"], n_resamples=9, rng=1)
    fit = ranking.best.fit
    joint_fit = sc.fit_joint(claims, "gumbel", marginals="lognormal")
    return {
        "ranking": ranking,
        "entry": ranking.best,
        "result": ranking.best.tests["sn"],
        "fitted": fit,
        "copula": fit.copula,
        "table": claims,
        "joint fit": joint_fit,
        "joint model": joint_fit.model,
        "margin fit": joint_fit.margins[0],
        "margin": joint_fit.model.margins[0],
        "estimate": joint_fit.model.value_at_risk(0.9, rng=1),
    }


def attributes(name, result):
    """Its public attributes, and the arguments of its methods."""
    public = {x for x in dir(result) if x[0] != "_"}
    methods = [x for x in public if inspect.isfunction(getattr(type(result), x, None))]
    return {f"a {name}": public} | {f"a {name}.{x}": arguments(getattr(result, x)) for x in methods}


def json_keys():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return {f"{line} --json": keys(json.loads(printed(f"{line} --json"))) for line in JSON_RUNS}


def interface():
    functions = {name: getattr(sc, name) for name in sc.__all__} | {
        f"plots.{x}": getattr(sc.plots, x) for x in sc.plots.__all__
    }
    found = {"names": set(functions), "families": set(sc.list_families()), "tests": set(sc.list_tests())}
    found |= {name: arguments(function) for name, function in functions.items() if inspect.isfunction(function)}
    for name, result in results().items():
        found |= attributes(name, result)
    found |= {f"symcop {name}": flags(name) for name in COMMANDS}
    return found | json_keys()


if __name__ == "__main__":
    print(json.dumps({name: sorted(items) for name, items in sorted(interface().items())}, indent=1))
