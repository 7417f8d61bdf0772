"""symcop model, for independent rows, for the events in a record, or for a series."""

from argparse import Namespace
from functools import partial

from ..data.sample import Sample
from ..data.table import Table
from ..models.fitting import fit_joint
from ..selection.comparison import compare
from ..selection.ranking import Comparison
from ..selection.selecting import select
from ..storage import saved
from ..support.seeds import resolve_seed
from ..support.suffixes import JSON, PLOT, REPORT
from .analysis import bootstrap_options, report_writer, result_text, show_reading
from .common import files_of, read
from .events import plot_of_events, record_and_events, wants_events
from .outputs import Outputs, check_outputs, deliver, noted_if_slow
from .series import fitted_series, marginals_of, plot_of_tau, read_series, wants_series


def _ranking(arguments: Namespace, data: Table, rows: Table | Sample, seed: int) -> Comparison:
    """The copulas ranked on `rows`, which are the data or a series' residuals. With --copula there is only one."""
    options = bootstrap_options(arguments, data)
    options["rng"] = seed
    if arguments.copula:
        with noted_if_slow("Fitting and testing the copula. Fewer --resamples are quicker."):
            return compare(rows, [arguments.copula], **options)
    with noted_if_slow("Fitting and testing many copulas. To be quicker, name one, as in --copula gumbel."):
        return select(rows, **options)


def _model_rows(arguments: Namespace, data: Table, plots: Outputs) -> None:
    """Fit and deliver a model of independent rows."""
    marginals = marginals_of(arguments, data)
    show_reading(arguments, data)
    ranking = _ranking(arguments, data, data, resolve_seed(arguments.seed))
    fit = fit_joint(
        data,
        ranking,
        marginals,
        ties=arguments.ties,
        average=arguments.average,
        interval=arguments.interval,
        time_unit=arguments.time_unit,
    )
    files: Outputs = [
        (arguments.save, partial(saved.save, fit)),
        (arguments.report, report_writer(ranking, data, arguments, fit)),
    ]
    deliver(result_text(fit, arguments, data), [*files, *plots])


def _model_series(arguments: Namespace) -> None:
    data = read_series(arguments)
    show_reading(arguments, data)
    seed = resolve_seed(arguments.seed)
    fit = fitted_series(arguments, data, seed, partial(_ranking, arguments, data, seed=seed))
    files: Outputs = [(arguments.save, partial(saved.save, fit)), *plot_of_tau(arguments, fit)]
    ranking = fit.estimated.ranking
    if ranking is not None:
        files = [*files, (arguments.report, report_writer(ranking, fit.residuals, arguments, fit.estimated.joint))]
    deliver(result_text(fit, arguments, data), files)


def model(arguments: Namespace) -> None:
    """The flags decide which of the three kinds of model is fitted."""
    outputs = [(arguments.save, JSON), (arguments.report, REPORT), (arguments.plot, PLOT)]
    check_outputs(outputs, [*files_of(arguments), arguments.copula])
    takes_events = wants_events(arguments)
    if takes_events and wants_series(arguments):
        raise ValueError("events are taken as independent rows, and are not forecast; ask for events or for a series")
    if arguments.plot and not (takes_events or arguments.dynamics):
        raise ValueError("--plot draws events, or a copula that moves with --dynamics; for other plots use --report")
    if takes_events:
        record, found = record_and_events(arguments)
        _model_rows(arguments, found, plot_of_events(arguments, record, found))
    elif wants_series(arguments):
        _model_series(arguments)
    else:
        _model_rows(arguments, read(arguments), plots=[])
