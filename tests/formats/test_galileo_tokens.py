import random
import re

from lark.load_grammar import load_grammar

from dftcheck.formats.galileo.tokens import tokens_of
from dftcheck.formats.text.parsing import grammar_text

PIECES = [*'ab1 \n;"=/*+-()<,#“\u200b', "pand<=", "//", "/*", "*/", "//dftcheck:name", '"a"', "x=1", " = "]


def test_the_tokens_are_those_of_the_grammar_as_lark_reads_it():
    terminals, _, [ignored] = load_grammar(grammar_text("galileo"), "galileo", [], False)[0].compile(["start"], set())
    patterns = {t.name: re.compile(t.pattern.to_regexp()) for t in sorted(terminals, key=lambda t: -t.priority)}
    gap = patterns.pop(ignored)

    def expected(text):
        start = 0
        while (start := gap.match(text, start).end()) < len(text):
            kind, match = next((kind, found) for kind, p in patterns.items() if (found := p.match(text, start)))
            yield kind, match[0], start
            start = match.end()

    choices = random.Random(1).choices
    for text in ("".join(choices(PIECES, k=12)) for _ in range(3000)):
        assert [(token.type, token.value, token.start_pos) for token in tokens_of(text)] == list(expected(text)), text
