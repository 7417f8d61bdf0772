"""The public names. `__init__.py` loads each from its home here when it is first used."""

from . import datasets as datasets
from . import plots as plots
from .catalogue.declaration import FormulaError as FormulaError
from .copulas.family import Copula as Copula
from .copulas.family import Family as Family
from .data.files.tables import read_data as read_data
from .data.preparation import pseudo_obs as pseudo_obs
from .estimation.chisquare import chisq_method as chisq_method
from .estimation.empirical import empirical as empirical
from .estimation.fitting import FitResult as FitResult
from .estimation.fitting import fit as fit
from .families.names import archimedean as archimedean
from .families.names import bivariate as bivariate
from .families.names import family as family
from .families.names import list_families as list_families
from .families.names import mixture as mixture
from .families.names import nested as nested
from .gof.named import list_tests as list_tests
from .gof.pointwise import pointwise_test as pointwise_test
from .gof.results import GofResult as GofResult
from .gof.structure import structure_test as structure_test
from .gof.testing import gof_test as gof_test
from .lgc.estimate import local_correlation as local_correlation
from .models.fitting import fit_joint as fit_joint
from .models.model import JointModel as JointModel
from .models.model import joint as joint
from .report.page import write_report as write_report
from .runtime.basics import PrecisionError as PrecisionError
from .selection.comparison import compare as compare
from .selection.ranking import Comparison as Comparison
from .selection.selecting import select as select
from .series.backtest import Backtest as Backtest
from .series.events import events as events
from .series.fitting import fit_series as fit_series
from .series.result import SeriesFit as SeriesFit
from .storage.modules import generate as generate
from .storage.saved import load as load
from .storage.saved import save as save
from .study.running import power_study as power_study
from .verification.sweep import verify as verify

__version__: str
