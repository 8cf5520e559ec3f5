"""Models for tests."""

from pathlib import Path

from dftcheck.formats.loading import load_model, parse_model
from dftcheck.formats.writing import tree_suffix, tree_text
from dftcheck.runtime.errors import Source
from dftcheck.runtime.files import write_atomically

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
INPUTS = ROOT / "tests" / "inputs"


def galileo(text, **parameters):
    return parse_model(Source("test.dft", text), parameters)


def algebra(text):
    return parse_model(Source("test.dfx", text))


def tree(gates, **events):
    """A tree from its gates, the first being the top. Events that are not described get `lambda=1`.

    tree("T csp A B; D fdep X A", B="lambda=2 dorm=0")
    """
    statements = [statement.split() for statement in gates.split(";")]
    defined = {words[0] for words in statements}
    leaves = dict.fromkeys((name for words in statements for name in words[2:] if name not in defined), "lambda=1")
    described = "".join(f"{name} {attributes};\n" for name, attributes in (leaves | events).items())
    return galileo(f"toplevel {statements[0][0]};\n{gates};\n{described}")


def example(name):
    return load_model(str(EXAMPLES / name))


def write_tree(model, path):
    text, warnings = tree_text(model, tree_suffix(str(path)))
    write_atomically(path, text)
    return warnings
