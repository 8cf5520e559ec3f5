"""Shorthand for the tests of the readers."""

import pytest

from dftcheck.formats.loading import parse_model
from dftcheck.formats.text.decoding import decode
from dftcheck.runtime.errors import InputError

CLEAN = 'toplevel "Top";\n"Top" or "Pump" "Valve";\n"Pump" lambda=0.5 dorm=1;\n"Valve" lambda=2;\n'


def read(content, path="test.dft", **parameters):
    return parse_model(decode(path, content.encode() if isinstance(content, str) else content), parameters)


def errors(content, path="test.dft", **parameters):
    """Each as `line:column: message | hint`."""
    with pytest.raises(InputError) as caught:
        read(content, path, **parameters)
    return [f"{problem} | {problem.hint}".removeprefix(f"{path}:").strip() for problem in caught.value.problems]


def error(content, path="test.dft", **parameters):
    (only,) = errors(content, path, **parameters)
    return only


def meaning(tree):
    return tree.top, set(tree.elements)


def rules(model):
    return [warning.rule for warning in model.warnings]


def changed(text, old, new):
    assert old in text
    return text.replace(old, new)
