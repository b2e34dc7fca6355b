"""Layers in case files, and the graph of a cell."""

import pytest

import parbic
from parbic import Fluid, Grating, InputError, Layer
from parbic.files.case import dumps, loads
from parbic.plots.cell import plot_cell
from tests.stacks import random_stack, reference_cells
from tests.structure.row.painted.graph_checks import check_graph

M = Fluid(2, 1)
CELLS = reference_cells()


@pytest.mark.parametrize("grating", [*CELLS.values(), *map(random_stack, range(30))])
def test_a_graph_is_sound_and_a_case_reads_back(grating):
    check_graph(grating)
    assert loads(dumps(grating)) == grating


@pytest.mark.parametrize(
    ("layers", "words"),
    [
        ([Layer(M, top=1, name="a"), Layer(M, bottom=0.5, top=2)], r'layer 1 \("a"\) and layer 2 overlap'),
        ([Layer(M, bottom=1, top=0, name="b")], r'layer 1 \("b"\): its top lies below'),
        ([Layer(M, top={"cos": [0.2]}), Layer("hard", bottom=0.1)], "top of layer 1 crosses the bottom of layer 2"),
        ([Layer("hard", top=0), Layer("soft", bottom=0)], "all wall.*layer 1, layer 2"),
        ([Layer(M, top=0, name="a"), Layer(M, bottom=1, name="a")], "has the name of layer 1"),
    ],
)
def test_a_bad_stack_names_its_layers(layers, words):
    with pytest.raises(InputError, match=words):
        Grating(1, layers=layers)


def test_a_name_stays_text(tmp_path):
    name = r'_$\frac{$ "=1+1" <b>'
    grating = Grating(1, layers=Layer(M, top=0, name=name))
    assert loads(dumps(grating)) == grating
    figure = plot_cell(grating)
    figure.savefig(tmp_path / "a.png")
    assert name in figure.axes[0].get_legend().get_texts()[1].get_text()


def test_an_export_holds_the_area_of_each_material(tmp_path):
    import gdstk

    parbic.export(CELLS["silicon_mask_rounded"], tmp_path / "a.gds")
    areas = gdstk.read_gds(tmp_path / "a.gds")["CELL"].area(True)
    assert [areas[layer, 0] for layer in (1, 2)] == pytest.approx([0.83**2 / 2, 0.22 * 2 * (0.072 + 0.125)])
