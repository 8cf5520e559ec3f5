import pytest


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("analyse a.dft", '"analyze"?'),
        ("help", '"--help"?'),
        ("a.dft", "dftcheck analyze a.dft"),
        ("zzz", "the commands are accept, analyze"),
        ("analyze a.dft -t 10 1e3", "-t 1e3"),
        ("analyze a.dft -t 1year", "unit of the rates"),
        ("analyze a.dft -t 1,5", "decimal point"),
        ("analyze a.dft --json", "--format json"),
        ("analyze a.dft -o out.txt", "standard output"),
        ("cutseq a.dft 3", "--max-length 3"),
        ("gate --base HEAD -t 1", "mission-time"),
        ("gate --base HEAD --with a.xml", "a key of dftcheck.toml"),
        ("diff a.dft", "REV:path"),
        ("analyze a.dft --pfd", "--mean-unavailability"),
    ],
)
def test_a_slip_on_the_command_line_gets_its_likely_cause(run, line, hint):
    result = run(*line.split())
    assert (result.exit_code, hint in result.stderr.partition("hint: ")[2]) == (2, True), result.stderr
