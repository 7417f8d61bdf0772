"""symcop model."""

from argparse import Namespace
from functools import partial

from ..models.fitting import fit_joint
from ..models.margin_fits import read_marginals
from ..selection.comparison import compare
from ..selection.selecting import select
from ..storage import saved
from ..support.suffixes import JSON, REPORT
from .analysis import bootstrap_options, report_writer, result_text
from .common import read
from .outputs import Outputs, check_outputs, deliver


def model(arguments: Namespace) -> None:
    check_outputs([(arguments.save, JSON), (arguments.report, REPORT)], [arguments.file, arguments.copula])
    data = read(arguments)
    marginals = read_marginals([word for group in arguments.marginals or () for word in group])
    if isinstance(marginals, list) and len(marginals) != data.shape[1]:
        raise ValueError(f"the data have {data.shape[1]} columns; give --marginals a name for each, or one for all")
    options = bootstrap_options(arguments, data)
    ranking = compare(data, [arguments.copula], **options) if arguments.copula else select(data, **options)
    fit = fit_joint(
        data,
        ranking,
        marginals,
        ties=arguments.ties,
        weights=options.get("weights"),
        average=arguments.average,
        interval=arguments.interval,
        time_unit=arguments.time_unit,
    )
    files: Outputs = [
        (arguments.save, partial(saved.save, fit)),
        (arguments.report, report_writer(ranking, data, arguments, fit)),
    ]
    deliver(result_text(fit, arguments, data), files)
