import csv
import io

import pytest

from dftcheck.cuts.search import solver
from tests.support.models import EXAMPLES, INPUTS

HCAS = EXAMPLES / "hcas.dft"
MANY = INPUTS / "many_cutsets.dft"
WARM_SPARES = "toplevel T; T or X G; G wsp A B C D E;" + "".join(f"{name} lambda=1 dorm=0.5;" for name in "XABCDE")


def test_text(run):
    assert run("cutseq", HCAS).stdout.splitlines() == [
        "5 minimal cut sets, 7 sequences",
        "",
        "  length  sequence",
        "       1  CS             single point of failure",
        "       1  SS             single point of failure",
        "       2  MOTOR, MOTORC  in any order",
        "       2  P → B          B active",
        "       3  P1 → BP → P2   BP active",
        "       3  P2 → P1 → BP   BP active",
        "",
        "The list is complete.",
    ]


def test_expanded_json(run_json):
    document = run_json("cutseq", HCAS, "--expand")
    assert list(map(" ".join, document["sequences"])) == [
        *("CS", "SS", "MOTOR MOTORC", "MOTORC MOTOR"),
        *("P B", "P1 BP P2", "P2 P1 BP"),
    ]
    assert document["complete"] is True
    assert document["rows"][3] == {
        "events": ["P", "B"],
        "sequence_count": 1,
        "pattern": "P → B",
        "orders": [{"start": 0, "middle": 1, "end": 2, "overlap": False}],
        "modes": {"B": "active"},
    }


@pytest.mark.parametrize(
    ("options", "complete", "listed_up_to"),
    [
        (["--limit", 6], True, None),
        (["--limit", 6, "--expand"], False, 2),
        (["--limit", 3, "--expand"], False, 1),
        (["--limit", 4], False, 2),
        (["--limit", 0], False, 0),
        (["--limit", 5, "-t", 1], False, 0),
        (["--max-length", 2], False, 2),
        (["--max-length", 3], True, None),
    ],
)
def test_a_shortened_list_is_never_complete(run_json, options, complete, listed_up_to):
    document = run_json("cutseq", HCAS, *options)
    assert (document["complete"], document["listed_up_to"]) == (complete, listed_up_to)


def test_count(run, run_json):
    document = run_json("cutseq", MANY, "--count")
    assert (document["cut_sets"], document["complete"]) == (3**20, True)
    assert "rows" not in document
    assert "complete up to length 2" in run("cutseq", HCAS, "--count", "--max-length", 2).stdout
    assert run("cutseq", HCAS, "--count", "--format", "csv").stdout.split() == [
        *("length,cut_sets,sequences", "1,2,2", "2,2,3", "3,1,2", "all,5,7")
    ]


@pytest.mark.parametrize("options", [[], ["--expand"], ["--format", "csv"]])
def test_a_huge_list_is_shortened_and_says_so(run, options):
    result = run("cutseq", MANY, *options)
    assert 100 < len(result.stdout.splitlines()) < 110
    assert "shortened to 100 of" in (result.stderr if "csv" in options else result.stdout)


def test_a_list_for_a_file_is_whole(run, run_json, tmp_path):
    path = tmp_path / "six.dft"
    path.write_text("toplevel T; T and A B C D E F;" + "".join(f"{name} lambda=1;" for name in "ABCDEF"))
    assert len(run_json("cutseq", path, "--expand")["sequences"]) == 720
    assert len(run("cutseq", path, "--expand", "--all").stdout.splitlines()) == 725


def test_names_stay_text(run):
    model = 'toplevel T; T or "=1+1" G; G and "a, b" "[red]"; "=1+1" lambda=1; "a, b" lambda=1; "[red]" lambda=1;'
    rows = list(csv.DictReader(io.StringIO(run("cutseq", "-", "--format", "csv", "-t", 1, stdin=model).stdout)))
    assert [row["sequence"] for row in rows] == ["'=1+1", '"[red]", "a, b"']
    assert float(rows[0]["probability"]) == pytest.approx(0.6321206)


def test_a_top_that_cannot_fail(run):
    result = run("cutseq", "-", stdin="toplevel A; A lambda=0;")
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "The list is complete. The top can never fail.")


@pytest.mark.parametrize("options", [[], ["--count"]])
def test_a_search_that_is_too_large_gives_what_it_has_and_exit_3(run, monkeypatch, options):
    monkeypatch.setattr(solver, "MOST_WORK", 20_000)
    result = run("cutseq", "-", *options, stdin=WARM_SPARES)
    assert result.exit_code == 3
    assert result.stdout.startswith("1 minimal cut set, 1 sequence up to length")
    assert "--max-length" in result.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        [HCAS, "-t", 1, "-t", 2],
        [HCAS, "--all", "--limit", 1],
        [HCAS, "--count", "-t", 1],
        [HCAS, "--limit", -1],
        [EXAMPLES / "hcas.dfx"],
    ],
)
def test_bad_usage(run, arguments):
    result = run("cutseq", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
