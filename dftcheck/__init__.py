"""Prove dynamic fault trees equivalent, list their cut sequences and compute their probabilities.

Only the names in `__all__` are public. No engine is imported until it is used.
"""

from importlib import import_module

from dftcheck.version import __version__ as __version__

# Not from `typing`, which is slow to import.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from dftcheck.api import (
        Analysis,
        Builder,
        Comparison,
        CutSequences,
        DftcheckError,
        Diff,
        InputError,
        LawResult,
        Model,
        NoAnswer,
        Reduction,
        analyze,
        analyze_plant,
        check_requirements,
        cut_sequences,
        diff_models,
        leading_cut_sets,
        load,
        loads,
        log,
        prove,
        prove_laws,
        reduce,
        save,
        sweep,
        tops,
        verify,
        with_rates,
        write_report,
    )

__all__ = [
    "Analysis",
    "Builder",
    "Comparison",
    "CutSequences",
    "DftcheckError",
    "Diff",
    "InputError",
    "LawResult",
    "Model",
    "NoAnswer",
    "Reduction",
    "analyze",
    "analyze_plant",
    "check_requirements",
    "cut_sequences",
    "diff_models",
    "leading_cut_sets",
    "load",
    "loads",
    "log",
    "prove",
    "prove_laws",
    "reduce",
    "save",
    "sweep",
    "tops",
    "verify",
    "with_rates",
    "write_report",
]

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'dftcheck' has no attribute {name!r}")
        return getattr(import_module("dftcheck.api"), name)

    def __dir__():
        return [*__all__, "__version__"]
