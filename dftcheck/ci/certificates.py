"""A certificate for each model that the gate has passed by a proof."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from dftcheck.certificate.claims import Claim, Match, Relation
from dftcheck.ci.results import GateResult, ModelResult, Status
from dftcheck.proof.trees.safety import SaferBy
from dftcheck.runtime.errors import Diagnostic, InputError, Place, Source
from dftcheck.runtime.files import write_atomically
from dftcheck.runtime.workers import Draft, Unfinished, run_jobs


@dataclass(frozen=True)
class _Certifying:
    """A job for a worker: to certify one model's change.

    Its result is the certificate, or a warning that says why there is none.
    """

    model: ModelResult

    def work(self) -> Generator[Draft[str | Diagnostic], None, str | Diagnostic]:
        from dftcheck.proof.certifying.writer import certify

        yield from ()  # a certificate has no partial result
        model = self.model
        assert model.old and model.new
        relations = {None: Relation.EQUIVALENT, SaferBy.LOGIC: Relation.SAFER, SaferBy.REDUNDANCY: Relation.REDUNDANT}
        claim = Claim(
            relations[model.safety.by if model.safety else None], matches=tuple(Match(*m) for m in model.matches)
        )
        try:
            return certify(claim, model.old, model.new)
        except InputError as error:
            return self.cut_short(Unfinished(error.problems[0].message))

    def cut_short(self, end: Unfinished[str | Diagnostic]) -> Diagnostic:
        return Diagnostic(f"it has no certificate: {end.why}", Place(Source(self.model.path)), rule="not-certified")


def write_certificates(
    result: GateResult, folder: Path, *, workers: int | None, seconds_each: float
) -> Iterator[Diagnostic]:
    """Write FOLDER/PATH.cert for each model that passed as equivalent or safer.

    It yields a warning for each model that cannot be certified. That changes no verdict.
    """
    proved = [model for model in result.models if model.passed and model.status in (Status.EQUIVALENT, Status.SAFER)]
    for model, found in zip(proved, run_jobs(list(map(_Certifying, proved)), workers, seconds_each), strict=True):
        if isinstance(found, Diagnostic):
            yield found
            continue
        file = folder / f"{model.path}.cert"
        with suppress(OSError):  # writing it will say what is wrong
            file.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(file, found)
