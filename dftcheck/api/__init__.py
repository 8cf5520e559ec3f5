"""The Python interface. Wherever it takes a model, it takes a path too."""

from dftcheck.api.building import Builder as Builder
from dftcheck.api.building import with_rates as with_rates
from dftcheck.api.files import Model as Model
from dftcheck.api.files import load as load
from dftcheck.api.files import loads as loads
from dftcheck.api.files import save as save
from dftcheck.api.files import tops as tops
from dftcheck.api.history import log as log
from dftcheck.api.questions import analyze as analyze
from dftcheck.api.questions import cut_sequences as cut_sequences
from dftcheck.api.questions import diff_models as diff_models
from dftcheck.api.questions import prove as prove
from dftcheck.api.questions import prove_laws as prove_laws
from dftcheck.api.questions import reduce as reduce
from dftcheck.api.questions import verify as verify
from dftcheck.api.reporting import write_report as write_report
from dftcheck.api.requirements import check_requirements as check_requirements
from dftcheck.api.studies import analyze_plant as analyze_plant
from dftcheck.api.studies import leading_cut_sets as leading_cut_sets
from dftcheck.api.studies import sweep as sweep
from dftcheck.api.views import Views
from dftcheck.cuts.results import CutSequences as CutSequences
from dftcheck.diff.results import Diff as Diff
from dftcheck.probability.results import Analysis as Analysis
from dftcheck.proof.results import Comparison as Comparison
from dftcheck.proof.results import LawResult as LawResult
from dftcheck.reduction.results import Reduction as Reduction
from dftcheck.runtime.errors import DftcheckError as DftcheckError
from dftcheck.runtime.errors import InputError as InputError
from dftcheck.runtime.errors import NoAnswer as NoAnswer
from dftcheck.runtime.views import Viewed

Viewed.viewer = Views()
