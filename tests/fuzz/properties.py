"""What must hold for any bytes that a reader is given."""

from xml.etree import ElementTree

from dftcheck.diff.review.sketch import sketch_of
from dftcheck.formats.detection import is_model
from dftcheck.formats.loading import parse_any_model
from dftcheck.formats.reading import Reading
from dftcheck.formats.table import MODEL_SUFFIXES
from dftcheck.formats.text.decoding import decode
from dftcheck.formats.writing import SUFFIXES, tree_text
from dftcheck.model.tree import FaultModel, Tree
from dftcheck.proof.equivalence import prove
from dftcheck.reports.pictures.svg import svg_document
from dftcheck.reports.text import diagnostic_lines, plain
from dftcheck.runtime.errors import InputError
from tests.support.models import EXAMPLES, INPUTS, ROOT

# The first byte of a case picks one of these. With no suffix the format is told from the text.
CASE_SUFFIXES = (*MODEL_SUFFIXES, "")
_LONGEST_SEED = 2500


def check_case(case):
    """Reading gives a model or a clean error, and a tree that was read can be drawn, written and read again."""
    path = "case" + CASE_SUFFIXES[case[0] % len(CASE_SUFFIXES)] if case else "case"
    is_model(path, case[1:])
    # A form feed starts a further file of a MAR-D project or a Galileo model. It is called p, and its first line is
    # its suffix.
    main, *others = case[1:].split(b"\f") if path.endswith((".MARD", ".dft")) else [case[1:]]
    files = {"p" + other.partition(b"\n")[0].decode("latin-1"): other.partition(b"\n")[2] for other in others}
    reading = Reading(include=lambda _, href: decode(href, files.get(href, b"")))
    try:
        model = parse_any_model(decode(path, main), {"x": 0.5}, reading if others else Reading())
    except InputError as error:
        assert error.problems, "an error with nothing to say"
        _check_diagnostics(error.problems)
        return
    _check_diagnostics(model.warnings)
    if isinstance(model, FaultModel):
        _check_round_trip(model, SUFFIXES[len(case) % len(SUFFIXES)])
        ElementTree.fromstring(svg_document(sketch_of(model)))


def _check_diagnostics(diagnostics):
    for diagnostic in diagnostics:
        assert 0 <= (diagnostic.place.offset or 0) <= len(diagnostic.place.source.text)
        for line in diagnostic_lines(diagnostic):
            assert plain(line).isprintable()


def _check_round_trip(model, suffix):
    try:
        text, warnings = tree_text(model, suffix)
    except InputError as error:
        assert all("cannot hold" in problem.message or "cannot take" in problem.message for problem in error.problems)
        return
    _check_diagnostics(warnings)
    again = parse_any_model(decode(f"again{suffix}", text.encode()))
    if model.has_several_tops:
        assert again.trees.keys() == model.trees.keys()
        assert again.events.items() <= model.events.items()
        return
    assert all(event.label == model.events[name].label for name, event in again.events.items())
    if model.recovers or model.inspections or any(event.interval for event in model.events.values()):
        assert prove(model, again).verdict != "different"
    elif suffix in (".xml", ".ftp"):
        used = model.below([model.top]) & model.events.keys()
        assert {n: e.distribution for n, e in again.events.items()} == {n: model.events[n].distribution for n in used}
    else:
        assert (again.top, again.events) == (model.top, model.events)
        assert (again.dependencies, again.restrictions) == (model.dependencies, model.restrictions)
        assert {n: g.inputs for n, g in again.gates.items()} == {n: g.inputs for n, g in model.gates.items()}


def seed_cases():
    """The project's own small models, each tree also in every other format that can hold it."""
    texts = []
    for path in sorted([*EXAMPLES.rglob("*"), *INPUTS.iterdir(), *(ROOT / "tests/formats/samples").rglob("*")]):
        suffix = next((each for each in MODEL_SUFFIXES if each.lower() == path.suffix.lower()), None)
        if suffix and suffix != ".MARD":
            texts += [(suffix, path.read_bytes()), *_conversions(path)]
    for listing in sorted((ROOT / "tests/formats/samples").glob("*.MARD")):
        files = [listing.parent / line.replace("\\", "/") for line in listing.read_text("utf-8").split()]
        parts = (b"\f" + file.suffix.encode() + b"\n" + file.read_bytes() for file in files)
        texts.append((".MARD", b"\n".join(b"p" + file.suffix.encode() for file in files) + b"".join(parts)))
    trip, table = ((EXAMPLES / "safety" / name).read_bytes() for name in ("trip.dft", "trip.csv"))
    statements = b'include "p.csv"; toplevel T U; T wsp A B; U or A; G ccf beta=.1 A B; A lambda=plc; B lambda=plc;'
    for rows in (table, b"Rates\n\nName;Value;Unit\ntransmitter;0,6;/y\nplc;1;1/h\nvalve;2 FIT;\n"):
        texts.append((".dft", trip.replace(b"trip.csv", b"p.csv") + b"\f.csv\n" + rows))
        texts.append((".dft", b'include "p.dft";\f.dft\n' + statements + b"\f.csv\n" + rows))
    return [bytes([CASE_SUFFIXES.index(suffix)]) + data for suffix, data in texts if len(data) <= _LONGEST_SEED]


def _conversions(path):
    for suffix in SUFFIXES:
        try:
            model = parse_any_model(decode(path.name, path.read_bytes()))
            if isinstance(model, Tree) and suffix != path.suffix:
                yield suffix, tree_text(model, suffix).text.encode()
        except InputError:
            continue
