"""symcop model."""

from argparse import Namespace
from functools import partial

from ..models.fitting import fit_joint
from ..selection.comparison import compare
from ..selection.selecting import select
from ..storage import saved
from ..support.suffixes import JSON, REPORT
from .analysis import bootstrap_options, report_writer, result_text
from .common import read
from .outputs import Outputs, check_outputs, deliver


def model(arguments: Namespace) -> None:
    check_outputs([(arguments.save, JSON), (arguments.report, REPORT)], [arguments.file, arguments.copula])
    data, names = read(arguments), [word for group in arguments.marginals or [["auto"]] for word in group]
    marginals = dict(name.split("=", 1) for name in names) if all("=" in name for name in names) else names
    if len(names) not in (1, data.shape[1]) and marginals is names:
        raise ValueError(f"the data have {data.shape[1]} columns; give --marginals a name for each, or one for all")
    options = bootstrap_options(arguments, data)
    ranking = compare(data, [arguments.copula], **options) if arguments.copula else select(data, **options)
    fit = fit_joint(data, ranking, names[0] if marginals == names[:1] else marginals, ties=arguments.ties)
    files: Outputs = [
        (arguments.save, partial(saved.save, fit)),
        (arguments.report, report_writer(ranking, data, arguments, fit)),
    ]
    deliver(result_text(fit, arguments, data), files)
