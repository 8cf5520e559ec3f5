"""Fuzz every reader with atheris, starting from the project's own models.

    python -m tests.fuzz.readers FOLDER [-max_total_time=1200] [other libFuzzer flags]

FOLDER keeps the corpus between runs, and any input that fails. Give such a file in place of FOLDER to run it again.
"""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["dftcheck"], enable_loader_override=False):
    import dftcheck.formats.dfx.reader
    import dftcheck.formats.ftap.reader
    import dftcheck.formats.galileo.reader
    import dftcheck.formats.mard.reader
    import dftcheck.formats.open_psa.reader
    import dftcheck.formats.saphsolve.reader
    import dftcheck.formats.storm_json.reader  # noqa: F401
    from tests.fuzz.properties import check_case, seed_cases

# Coverage cannot see into the patterns and the JSON and XML parsers, so the fuzzer is told their words.
WORDS = (
    *("toplevel ", "param x;", " pand<= ", " por-excl ", " 2of3 ", " vot2 ", " csp ", " fdep ", " pdep=", " seq "),
    *(" mutex ", " prob=", " phases=", " res=", " shape=", " mean=", "1e308", "1e-308", "*x", "^", "nan", "/*", "*/"),
    *('//dftcheck:name "A" "a"\n', "“", "\ufeff", "e\u0301", "let ", "law ", " given ", "assume ", "VOT(2,", "NEVER"),
    *('"parameters":["x"],', '"transient":true,', "null", "[]", "{}", "\\ud800", "\\u0301", "\\n", '"compound"'),
    *('<constant value="true"/>', "<and>", "</and>", '<parameter name="x"/>', ' role="private"', "<!DOCTYPE a>"),
    *("&#10;", "<system-mission-time/>", '<int value="0"/>', "<![CDATA[", "<label/>"),
    *(" not ", " xor ", " pand_i ", " insp8760 ", " 2insp4 ", " repair=", " interval=", '//dftcheck:label "A" "a"\n'),
    *(" test=", " offset=", " mttr=", " dc=", " ptc=", " overhaul=", " ccf ", " beta=", " betad=", "param y = 2d;"),
    *("FIT", "/h", "/y", "1y", 'include "p.csv";', 'include "p.dft";', "\f.csv\n", "name,value", ";0,5;", "(* 2 x)"),
    *("<not>", "</not>", "<pi/>", ' unit="years"', ' unit="fit"', ' level="2"', "beta-factor", "alpha-factor", "MGL"),
    *("phi-factor", "periodic-test", "GLM", "uniform-deviate", "histogram", "switch", "ite", "cardinality", "imply"),
    *('<include href="a"/>', '<sequence name="S"/>', '<branch name="B"/>', '<rule name="R"/>', "<block/>"),
    *('"compgateinput":[1],', '"compeventinput":[1],', '"2/3"', '"initf":"I",', '"calctype":"T",', "2147745793"),
    *("ENDTREE\n", "PROCESS ", "IMPORT\n", "TRUE ", "*XEQ\n", " I\n", " -1 ", " + ", " * ", "**dftcheck:name "),
    *("^EOS\n", " TRAN\n", " CONT ", " NAND ", " 2/3 ", " /", " =\n", " .\n", "<TRUE>", ", 3,", ", N,", ", T,"),
)


def main(folder, *flags):
    arguments = [folder]
    if not Path(folder).is_file():
        corpus, words = Path(folder, "corpus"), Path(folder, "words.dict")
        corpus.mkdir(parents=True, exist_ok=True)
        for index, case in enumerate(seed_cases()):
            (corpus / f"seed-{index}").write_bytes(case)
        words.write_text("".join('"' + "".join(f"\\x{byte:02x}" for byte in word.encode()) + '"\n' for word in WORDS))
        defaults = ["-max_total_time=1200", "-max_len=3000", "-timeout=30", "-print_final_stats=1"]
        arguments = [str(corpus), f"-dict={words}", f"-artifact_prefix={folder}/", *defaults]
    atheris.Setup([sys.argv[0], *arguments, *flags], check_case)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
