import json
import random
import shutil
import subprocess
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest

from dftcheck.diff.review.sketch import sketch_of
from dftcheck.formats.loading import load_any_model
from dftcheck.model.elements import GateKind
from dftcheck.reports.pictures.dot import dot_document
from dftcheck.reports.pictures.labels import text_lines
from dftcheck.reports.pictures.layout import PAGE_WIDTH, Layout, Spot
from dftcheck.reports.pictures.svg import svg_document
from tests.formats.open_psa import event, gate, load, tag
from tests.support.models import EXAMPLES, INPUTS, algebra, example, galileo, tree
from tests.support.random_trees import random_tree

SVG = "{http://www.w3.org/2000/svg}"
HCAS = EXAMPLES / "hcas.dft"
ODD_NAMES = ["[/bold]<script>&", "a\\N\\l\\", "&amp;", "]]>", "泵 → é"]
needs_graphviz = pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")


def svg(model):
    return ElementTree.fromstring(svg_document(sketch_of(model)))


def texts(root):
    return [element.text for element in root.iter(f"{SVG}text")]


def spots(layout):
    return [item for item in layout.sheets[0].contents() if isinstance(item, Spot)]


def odd_model():
    events = "".join(f'"{name}" lambda=1;' for name in ODD_NAMES)
    return galileo("toplevel T; T pand " + " ".join(f'"{name}"' for name in ODD_NAMES) + f"; {events}")


def test_each_kind_of_element_has_a_symbol_of_its_own():
    root = svg(
        tree(
            "T or G1 G2 G3 G4 G5 G6 G7; G1 and A B; G2 2of3 A B C; G3 pand A B; G4 por A B; G5 pand-excl A B;"
            "G6 wsp P S; G7 csp Q R; D1 fdep X A; D2 pdep=0.5 X B; R1 seq U V; R2 mutex U W"
        )
    )
    looks = {}
    for group in root.iter(f"{SVG}g"):
        if (title := group.find(f"{SVG}title")) is not None and group.get("id"):
            symbol = next(part for part in group.findall(f"{SVG}g") if "transfer" not in part[0].get("class"))
            looks[title.text.split()[0]] = tuple((part.get("d"), part.text) for part in symbol)
    kinds = ["T", "A", *(f"G{n}" for n in range(1, 8)), "D1", "D2", "R1", "R2"]
    assert len({looks[name] for name in kinds}) == len(kinds)


@pytest.mark.parametrize(
    ("gates", "roles"),
    [
        ("T pand C A B", {"C": "1", "A": "2", "B": "3"}),
        ("T wsp C A B", {"C": "primary", "A": "spare 1", "B": "spare 2"}),
        ("T or X; D fdep C A B", {"C": "trigger", "A": "", "B": ""}),
    ],
)
def test_ordered_inputs_are_labelled_and_stand_left_to_right(gates, roles):
    model = tree(gates)
    inputs = sorted((spot for spot in spots(Layout(sketch_of(model))) if spot.key in roles), key=lambda spot: spot.x)
    assert [(spot.key, spot.role) for spot in inputs] == list(roles.items())
    assert set(filter(None, roles.values())) <= set(texts(svg(model)))
    assert all(f'label=" {role}"' in dot_document(sketch_of(model)) for role in roles.values() if role)


def test_random_trees_are_drawn_whole_and_without_overlap():
    rng = random.Random(3)
    for _ in range(150):
        model = random_tree(rng, 14)
        layout = Layout(sketch_of(model))
        drawn = spots(layout)
        assert len(drawn) - len(layout.sheets[0].parts) == sum(len(element.inputs) for element in model.elements)
        developed = [spot.key for spot in drawn if not spot.is_transfer]
        assert set(developed) == {element.name for element in model.elements}
        assert all(developed.count(name) == 1 for name in model.gates)
        for first, second in combinations((spot for spot in drawn if not spot.in_list), 2):
            widths = layout.box_size(first.key)[0] + layout.box_size(second.key)[0]
            assert abs(first.x - second.x) >= widths / 2 or abs(first.y - second.y) >= 55


def test_every_transfer_triangle_links_to_its_gate():
    root = svg(example("hecs.reduced.dft")), svg(tree("T or G H; G and K A; H and K B; K or C E"))
    for picture in root:
        titles = {group.get("id"): group[0].text for group in picture.iter(f"{SVG}g") if group.get("id")}
        assert all(titles[link.get("href")[1:]] == link[0][0].text for link in picture.iter(f"{SVG}a"))
    assert len(list(root[1].iter(f"{SVG}a"))) == 1


@pytest.mark.parametrize(
    "gates",
    [
        "; ".join(f"G{n} or G{n + 1} E{n}" for n in range(2000)),
        "T or " + " ".join(f"E{n}" for n in range(2000)),
        "T or " + " ".join(f"G{n}" for n in range(300)) + "".join(f"; G{n} and A{n} B{n}" for n in range(300)),
        "T pand " + " ".join(f"G{n}" for n in range(300)) + "".join(f"; G{n} and A{n} B{n}" for n in range(300)),
    ],
    ids=["deep", "wide", "bushy", "ordered"],
)
def test_large_trees_keep_to_the_width_of_a_page(gates):
    model = tree(gates)
    layout = Layout(sketch_of(model))
    assert layout.sheets[0].width < 1.2 * PAGE_WIDTH
    assert {spot.key for spot in spots(layout)} == {element.name for element in model.elements}


def test_a_long_ordered_gate_is_listed_in_order():
    listed = spots(Layout(sketch_of(tree("T pand " + " ".join(f"E{n}" for n in range(1, 41))))))[1:]
    assert [(spot.key, spot.role) for spot in listed] == [(f"E{n}", str(n)) for n in range(1, 41)]
    assert all(second.y > first.y or second.x > first.x for first, second in pairwise(listed))


def test_an_expression_is_drawn_with_its_operators():
    shown = texts(svg(algebra("toplevel VOT(2, A, B, C) + (A < D);")))
    assert {"A", "B", "C", "D", "2/3", "<"} <= set(shown)


def test_long_names_break_between_words_and_end_in_an_ellipsis():
    assert text_lines("Diesel_generator_fails_to_start", 12) == ["Diesel_generator_", "fails_to_start"]
    assert text_lines("x" * 100_000, 12)[-1].endswith("…")


def test_names_stay_text_in_svg():
    root = svg(odd_model())
    assert set(ODD_NAMES) <= set(texts(root))
    assert not list(root.iter(f"{SVG}script"))


@needs_graphviz
def test_names_stay_text_in_dot():
    dot = dot_document(sketch_of(odd_model()))
    drawn = subprocess.run(["dot", "-Tsvg"], input=dot.encode(), capture_output=True, check=True)
    # Graphviz's own SVG writer leaves an entity as it is, so that name is checked in the DOT.
    assert set(ODD_NAMES) - {"&amp;"} <= set(texts(ElementTree.fromstring(drawn.stdout)))
    assert "&amp;amp;" in dot


def test_control_characters_are_spelt_out(run, tmp_path):
    node = {"id": "0", "name": 'a"\x1b[2J', "type": "be", "rate": "1", "dorm": "1"}
    (tmp_path / "odd.json").write_text(json.dumps({"toplevel": "0", "nodes": [{"data": node}]}))
    assert 'a"\\x1b[2J' in texts(ElementTree.fromstring(run("draw", tmp_path / "odd.json", "-o", "-").stdout))
    assert 'label="a\\"\\\\x1b[2J' in run("draw", tmp_path / "odd.json", "-o", "-", "--to", "dot").stdout


def test_a_model_is_never_overwritten(run, tmp_path):
    copy = shutil.copy(HCAS, tmp_path / "hcas.dft")
    for options in ([], ["--to", "svg"]):
        assert run("draw", copy, "-o", copy, *options).exit_code == 2
    assert copy.read_bytes() == HCAS.read_bytes()


def test_a_file_of_laws_has_nothing_to_draw(run):
    result = run("draw", EXAMPLES / "laws" / "laws.dfx", "-o", "-")
    assert result.exit_code == 2
    assert "toplevel" in result.stderr


@pytest.mark.parametrize("kind", [kind for kind in GateKind if kind.is_negating])
def test_each_negating_gate_has_a_symbol_of_its_own(kind):
    inputs = "A" if kind is GateKind.NOT else "AB"
    bounds = {"min": 1, "max": 1} if kind is GateKind.CARDINALITY else {}
    model = load(gate("T", tag(kind.value, *inputs, **bounds)), event("A"), event("B"))
    assert f"symbol {kind.value}" in {path.get("class") for path in svg(model).iter(f"{SVG}path")}
    assert (kind.value.upper() if not bounds else "1–1/2") in dot_document(sketch_of(model))


def test_labels_and_maintenance_are_drawn():
    model = galileo((INPUTS / "inspected.dft").read_text())
    expected = {"The line stops", "INSP", "every 8760", "2 phases", "repair 0.05", "seen from phase 2", "◂ Yearly"}
    assert expected <= set(texts(svg(model)))
    assert "Line\\nThe line stops\\nOR" in dot_document(sketch_of(model))


def test_every_top_of_a_plant_is_drawn():
    plant = load_any_model(str(EXAMPLES / "station.xml"))
    assert set(plant.trees) <= set(texts(svg(plant)))
