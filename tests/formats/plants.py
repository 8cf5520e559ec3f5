"""One small plant in SAPHIRE's and CAFTA's formats, and its values by enumeration.

A trip comes 2.5 times a year. FEED is lost with the pump or the bus, and BLEED with the valve or the bus.
"""

import json
import math

from dftcheck.formats.loading import parse_any_model
from dftcheck.model.graphs import subsets
from dftcheck.model.logic import present_output
from dftcheck.runtime.errors import Source

MELT = 2.5 * (0.001 + 0.999 * 0.02 * 0.05)
LATE = 2.5 * 0.999 * 0.02 * 0.95
FAILS, WORKS = 1 << 18, 1 << 31 | 1 << 18

FTAP = """**CHAR32
MELT * TRIP FEED
    BLEED
LATE * TRIP FEED -BLEED
FEED + PUMP BUS
BLEED 1 VALVE BUS
ENDTREE
PROCESS MELT LATE
IMPORT
   2.5E+00 TRIP I
   2.0E-02 PUMP
   5.0E-02 VALVE
   1.0E-03 BUS
   1.0E-03 UNUSED
LIMIT 1.0E-12
*XEQ
"""
MAR_D = {
    "FTL": "DEMO, FEED =\nFEED  OR  PUMP\nFEED CONT POWER\nPOWER TRAN\n^EOS\n\ufeffDEMO, POWER =\nPOWER OR bus\n^EOS\n"
    "DEMO, BLEED =\nBLEED  1/2  VALVE BUS\n",
    "BEI": "DEMO =\n* Name, FdT\n"
    "TRIP  , N, , , 0, 2.5, 0, 0, 0, I, , 0, 2.5, Y, RANDOM, CD, DEMO\n"
    "PUMP  , 1, , , 0, 0.02, 0, 0, 0, , , 0, 0.02, , RANDOM, CD, DEMO\n"
    "VALVE , 1, , , 0, 0.05, 0, 0, 0, , , 0, 0.05, , RANDOM, CD, DEMO\n"
    "BUS   , 1, , , 0, 0.001, 0, 0, 0, , , 0, 0.001, , RANDOM, CD, DEMO\n",
    "BED": "DEMO =\nPUMP   , Feed pump, train A   , DEMO\n",
    "ETA": "DEMO=\nET, TRIP, ET, DEMO\n",
    "SQL": "DEMO, ET, 1=\n/FEED .\n^EOS\nDEMO, ET, 2=\nFEED /BLEED .\n^EOS\nDEMO, ET, 3=\nFEED\nBLEED .\n",
    "SQA": "* Version = 2\nDEMO, ET,RANDOM/CD\n=\n1 , OK , 0\n2 , DAMAGE , 0\n3 , DAMAGE , 0\n",
    "FTY": "DEMO, FEED=\n\n^EOS\n",
}


def saphsolve_document():
    def tree(number, *gates):
        return {"ftheader": {"ftid": number, "gtid": gates[0]["gateid"], "evid": 9}, "gatelist": list(gates)}

    def gate(number, events, gates=()):
        return {"gateid": number, "gatetype": "or", "gateinput": list(gates), "eventinput": events}

    figures = {"TRIP": 2.5, "PUMP": 0.02, "VALVE": 0.05, "BUS": 0.001}
    paths = [[WORKS + 1], [FAILS + 1, WORKS + 2], [FAILS + 1, FAILS + 2]]
    return {
        "header": {"eventtree": {"name": "ET", "initevent": 1}},
        "sysgatelist": [{"name": "FEED", "id": 1}, {"name": "BLEED", "id": 2}],
        "faulttreelist": [tree(1, gate(5, [2], [7]), gate(7, [4])), tree(2, gate(6, [3], [7]), gate(7, [4]))],
        "sequencelist": [{"seqid": n, "initid": 1, "logiclist": path} for n, path in enumerate(paths, 1)],
        "eventlist": [{"id": str(n), "name": name, "value": figures[name]} for n, name in enumerate(figures, 1)],
    }


def saphsolve(document):
    return parse_any_model(Source("plant.JSInp", json.dumps({"saphiresolveinput": document}, indent=1)))


def write_project(folder, **changed):
    """Write the MAR-D project as Windows does, with a list whose letter case is not that of the files."""
    files = MAR_D | changed
    (folder / "Demo_Subs").mkdir(exist_ok=True)
    for kind, text in files.items():
        (folder / "Demo_Subs" / f"Demo.{kind}").write_bytes(text.replace("\n", "\r\n").encode("utf-8-sig"))
    (folder / "demo.mard").write_text("".join(f"DEMO_SUBS\\demo.{kind.lower()}\n" for kind in [*files, "FTC"]))
    return str(folder / "demo.mard")


def value(model, top):
    """The probability or the frequency of a top, from every state of the events below it."""
    if top in model.end_states:
        return sum(value(model, sequence) for sequence in model.end_states[top])
    tree = model.seen_from(top).cut_to([top])
    chances = {n: event.distribution.probability for n, event in tree.events.items() if not event.is_initiator}
    total = 0.0
    for initiator, frequency in {n: law.frequency for n, law in tree.initiators.items()}.items() or [("", 1)]:
        for failed in subsets(list(chances)):
            states = {name: int(name in (*failed, initiator)) for name in tree.events}
            for gate in filter(None, map(tree.gates.get, tree.bottom_up)):
                states[gate.name] = present_output(gate, [states[name] for name in gate.inputs], 1)
            total += states[top] * frequency * math.prod(p if n in failed else 1 - p for n, p in chances.items())
    return total
