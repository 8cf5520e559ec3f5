from xml.etree import ElementTree

from tests.support.models import EXAMPLES


def test_a_picture_shows_components_with_the_figures_of_their_data_sheets(run, tmp_path):
    assert run("draw", EXAMPLES / "safety/trip.dft", "-o", tmp_path / "trip.svg").exit_code == 0
    texts = {label.text for label in ElementTree.parse(tmp_path / "trip.svg").iterfind(".//{*}text")}
    assert {"PT1", "λ = 6e-07", "dc 0.85", "ptc 0.95", "test 8760 from 4380", "mttr 24", "ccf Impulse"} <= texts
    assert not any("undetected" in text for text in texts)
