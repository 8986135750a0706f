"""Plots and results in a notebook, in a real kernel, and on axes that several plots share."""

import base64
import gc
import io
import weakref
from pathlib import Path

import expect
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from pages import Page

import trifunac_gsim as tg

pytestmark = expect.OUTSIDE_DATA

EXAMPLES = Path(__file__).parents[1] / "examples"
DESIGN = pd.DataFrame({"period": [0.1, 1, 4], "SA (g)": [0.3, 0.2, 0.05]})


def run_in_a_kernel(notebook, folder, monkeypatch):
    """Returns the cells of code."""
    nbclient = pytest.importorskip("nbclient")
    monkeypatch.delenv("MPLBACKEND")
    resources = {"metadata": {"path": str(folder)}}
    nbclient.NotebookClient(notebook, timeout=600, resources=resources).execute()
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def pictures(cell):
    images = (output.get("data", {}).get("image/png") for output in cell.outputs)
    return [pyplot.imread(io.BytesIO(base64.b64decode(each))) for each in images if each]


@pytest.mark.engine
@pytest.mark.real_launch
def test_notebook_for_teaching_shows_one_picture_for_each_plot(tmp_path, cli, monkeypatch):
    nbformat = pytest.importorskip("nbformat")
    assert cli("example", tmp_path / "study")[0] == 0
    notebook = nbformat.read(tmp_path / "study/spectra.ipynb", 4)
    assert not any(cell.get("outputs") or cell.get("execution_count") for cell in notebook.cells)
    cells = run_in_a_kernel(notebook, tmp_path / "study", monkeypatch)
    assert [len(pictures(cell)) for cell in cells] == [".plot" in cell.source for cell in cells]
    assert all(image[..., :3].std() > 0.05 for cell in cells for image in pictures(cell))
    [with_engine] = [cell for cell in cells if "job_psv.ini" in cell.source]
    assert "computing the hazard" in "".join(x.get("text", "") for x in with_engine.outputs)
    assert "<table" in cells[0].outputs[-1].data["text/html"]


@pytest.mark.real_launch
def test_each_way_to_end_a_cell_shows_the_plot_once(tmp_path, monkeypatch):
    nbformat = pytest.importorskip("nbformat")
    wanted = {
        "import trifunac_gsim as tg; s = tg.spectrum(mag=6, repi=30, site_class=0)": 0,
        "s.plot('saved.png')": 1,
        "s.plot()": 1,
        "s.plot();": 1,
        "figure = s.plot()": 1,
        "figure": 1,
        "import matplotlib.pyplot as plt; s.plot(); plt.show()": 1,
        "s.plot(ax=plt.subplots()[1])": 1,
        "s.plot(); s.plot()": 2,
        "s.plot('saved.png');": 0,
    }
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(x) for x in wanted])
    cells = run_in_a_kernel(notebook, tmp_path, monkeypatch)
    assert {cell.source: len(pictures(cell)) for cell in cells} == wanted


def scenario(number=0):
    return tg.spectrum(mag=5 + number, repi=30, site_class=0)


def felt(number=0, **arguments):
    arguments = {"periods": [0.1, 0.3, 1, 3], "design_spectrum": DESIGN} | arguments
    return tg.uniform_risk_spectra(EXAMPLES / "felt.csv", site_class=number, **arguments)


def record(number=0, name="record"):
    times = np.arange(1000) * 0.01
    return tg.Record(100 * np.sin((9 + 9 * number) * times) * np.hanning(1000), 0.01, name)


def test_only_a_figure_that_is_not_saved_belongs_to_pyplot(tmp_path, capsys):
    figure = felt().plot()
    assert pyplot.gcf() is figure and len(pyplot.get_fignums()) == 1
    saved = weakref.ref(scenario().plot(tmp_path / "a.png"))
    gc.collect()
    assert saved() is None and len(pyplot.get_fignums()) == 1
    assert capsys.readouterr().out == ""  # this is no notebook


PLOTS = {
    "scenario": (1, lambda k, ax: scenario(k).plot(ax=ax[0], tripartite=True), "M 6"),
    "study": (1, lambda k, ax: felt(k).plot(ax=ax), "(s = 1)"),
    "labelled": (1, lambda k, ax: felt(k).plot(ax=ax, label=f"$case {k}"), "case 1"),
    "curves": (1, lambda k, ax: felt(k, periods=[0.2, 1]).plot_curves(ax=ax), "(s = 1)"),
    "design": (1, lambda k, ax: felt(k).plot_design(ax=ax), "(s = 1)"),
    "records": (3, lambda k, ax: tg.response_spectra(record(k, f"r{k}")).plot(ax=ax), "r1"),
    "compare": (1, lambda k, ax: tg.compare(record(k), scenario(k)).plot(ax=ax[0]), "M 6"),
    "peaks": (3, lambda k, ax: tg.peaks(mag=5 + k, rhypo=90).plot(ax=ax), "Peak"),
}


@pytest.mark.parametrize("name", PLOTS)
def test_plots_that_share_axes_can_be_told_apart(name):
    count, draw, word = PLOTS[name]
    figure = Figure(figsize=(6.4 * count, 4.8), layout="constrained" if count > 1 else None)
    panels, colours = figure.subplots(1, count, squeeze=False)[0], []
    for number in range(3):
        earlier = set(panels[0].lines)
        draw(number, panels)
        drawn = {to_hex(line.get_color()) for line in set(panels[0].lines) - earlier}
        colours += [each for each in drawn if not each[1:3] == each[3:5] == each[5:]]  # no greys
    assert len(set(colours)) == len(colours) >= 3
    assert word in " ".join(text.get_text() for text in panels[0].get_legend().texts)
    figure.draw_without_rendering()
    for axes in panels:
        box = axes.get_legend().get_window_extent()
        assert box.x1 <= figure.bbox.x1 and not axes.get_title()
        for line in (x for x in axes.lines if len(x.get_xdata()) > 2):
            points = axes.transData.transform(line.get_xydata())
            dense = np.linspace(points[:-1], points[1:], 50).reshape(-1, 2)
            shown = [point for point in dense if axes.bbox.contains(*point)]
            assert not any(box.contains(*point) for point in shown)
            assert name == "curves" or len(shown) > 0.95 * np.isfinite(dense[:, 1]).sum()


def test_labels_of_tripartite_paper_stay_true_when_more_is_drawn():
    axes = scenario().plot(tripartite=True).axes[0]
    scenario(2).plot(ax=axes)
    assert len(axes.texts) > 3 and axes.get_ylim()[1] > scenario(2).median.max()
    for text in axes.texts:
        (period, psv), (number, unit) = text.get_position(), text.get_text().split()
        omega = 2 * np.pi / period
        assert float(number) == pytest.approx({"cm": psv / omega, "g": psv * omega / 980.665}[unit])


def shown(result, tmp_path):
    (tmp_path / "cell.html").write_text(result._repr_html_(), encoding="utf-8")
    page = Page(tmp_path / "cell.html")
    assert 3 <= len(page.rows) <= 20 and max(map(len, page.rows)) <= 11
    return page


def test_result_shows_its_main_numbers(tmp_path):
    def numbers(result, period):
        return [float(cell) for cell in shown(result, tmp_path).row(period)]

    one = tg.spectrum("SA", mag=6.4, repi=25, site_class=0, periods=[0.3, 1])
    assert numbers(one, "1") == pytest.approx(one.quantile([[0.5], [0.1], [0.9]])[:, 1], rel=1e-3)
    assert "derived" in shown(one, tmp_path).words
    many = tg.spectrum(mag=np.linspace(4, 8, 500), repi=25, site_class=0, periods=[0.3, 1])
    assert numbers(many, "1") == pytest.approx(many.median[:8, 1], rel=1e-3)
    assert "first 8 scenarios" in shown(many, tmp_path).words
    study = felt()
    wanted = study.to_frame().query("period == 1")["value"].tolist()
    assert numbers(study, "1") == pytest.approx(wanted, rel=1e-3)
    spectra = tg.response_spectra(record(name="<b>x"), [0.3, 1])
    assert numbers(spectra, "1")[1] == pytest.approx(spectra.sd[1], rel=1e-3)
    assert "<b>x" in shown(spectra, tmp_path).words
    assert "13 of 51 rows" in shown(tg.response_spectra(record()), tmp_path).words


def test_no_result_prints_a_screen_of_arrays(tmp_path):
    flatfile, study = EXAMPLES / "simulated.csv", felt()
    fit, misfit = tg.refit(flatfile), tg.residuals(flatfile)
    for result in (fit, misfit, tg.peaks(mag=6, rhypo=20), tg.compare(record(), scenario())):
        shown(result, tmp_path)
    for part in (study.curves, study.design_spectrum, fit.table, fit.data, misfit.data):
        assert len(repr(part)) < 200


def test_frame_cuts_no_dot():
    for figure in (felt().plot(), tg.spectrum(mmi=7, site_class=0, periods=[0.2, 1]).plot()):
        figure.draw_without_rendering()
        axes, line = figure.axes[0], figure.axes[0].lines[0]
        radius = line.get_markersize() / 2 * figure.dpi / 72
        inside = axes.bbox.padded(-radius)
        assert all(inside.contains(*x) for x in axes.transData.transform(line.get_xydata()))
