"""The library as a notebook uses it."""

import re
import sys
import time
from importlib.metadata import version

import expect
import numpy as np
import pytest
from matplotlib.figure import Figure
from reference import moments, peak_count, rayleigh_sf

import trifunac_gsim as tg
from trifunac_gsim.runtime import installation

SCENARIO = {"mag": 6.4, "repi": 25, "site_class": 0}
PERIODS = [0.1, 0.5, 2]


def test_version_and_tab_completion():
    assert tg.__version__ == version("trifunac-gsim")
    assert {name for name in dir(tg) if name[0] != "_"} | {"__version__"} == set(tg.__all__)
    assert all(getattr(tg, name).__name__ == name for name in tg.__all__ if name[0] != "_")


def test_results_are_exported_and_have_short_reprs(el_centro, record_list):
    model = tg.spectrum(mag=np.linspace(5, 7, 500), repi=30, site_class=0)
    results = [model, tg.read_record(el_centro), tg.response_spectra(el_centro, damping=range(50))]
    results += [tg.compare([el_centro] * 3, tg.spectrum(**SCENARIO)), tg.peaks(record=el_centro)]
    for result in [*results, tg.refit(record_list)]:
        assert getattr(tg, type(result).__name__) is type(result)
        assert re.fullmatch(rf"<{type(result).__name__}.{{10,110}}>", repr(result))
    assert "500 scenarios, 11 periods" in repr(model)


def test_median_is_that_of_equation_3():
    [median] = tg.spectrum(**SCENARIO, periods=5).median
    mean, sigma = moments("PSV", 5, rup_mag=6.4, dist_repi=25)
    assert rayleigh_sf(np.log(median), mean, sigma, peak_count(5)) == pytest.approx(0.5)
    assert median > 1.1 * np.exp(mean)


@pytest.mark.parametrize("source", [{"mag": 6.4, "repi": 25}, {"mmi": 8}])
def test_pga(source):
    found = tg.spectrum("pga", **source, site_class=2, component="vertical")
    case = {"site_mmi": 8} if "mmi" in source else {"rup_mag": 6.4, "dist_repi": 25}
    wanted = moments("PGA", 0.04, 2, "V", **case)
    np.testing.assert_allclose([found.mean_ln[0], found.sigma_ln[0]], wanted)
    assert (found.unit, found.derived, found.periods.tolist()) == ("g", True, [0])


def test_record_is_compared_with_pga(el_centro):
    [[observed]] = tg.compare(el_centro, tg.spectrum("PGA", **SCENARIO)).observed
    assert observed == pytest.approx(0.2808, abs=1e-4)  # as PEER lists it


@pytest.mark.parametrize(
    ("method", "argument"), [("quantile", "quantiles"), ("at_confidence", "confidence")]
)
def test_probabilities_paired_with_periods(method, argument, recwarn):
    call = getattr(tg.spectrum(**SCENARIO, periods=PERIODS), method)
    each_at_all = call([[0.1], [0.5], [0.9]])
    np.testing.assert_allclose(call([[0.1, 0.5, 0.9]])[0], np.diag(each_at_all))
    assert not [each for each in recwarn if each.category is tg.UsageWarning]
    with pytest.warns(tg.UsageWarning, match=rf"paired off.*to_frame\({argument}=") as caught:
        np.testing.assert_allclose(call([0.1, 0.5, 0.9]), np.diag(each_at_all))
    assert caught[0].filename == __file__
    with pytest.raises(tg.InputError, match=rf"to_frame\({argument}="):
        call([0.1, 0.9])


def test_frame_keeps_vs30():
    frame = tg.spectrum(mmi=8, vs30=[300, 900], periods=1).to_frame()
    assert frame[["vs30", "site_class"]].values.tolist() == [[300, 0], [900, 2]]


def test_path_serves_as_a_record(el_centro, tmp_path):
    record = tg.read_record(el_centro)
    assert tg.response_spectra(str(el_centro), 1).psv == tg.response_spectra(record, 1).psv
    assert tg.peaks(record=el_centro).velocity == tg.peaks(record=record).velocity
    np.savetxt(tmp_path / "bare.txt", record.acceleration)
    with pytest.raises(tg.InputError, match="give `units`.*read_record"):
        tg.response_spectra(tmp_path / "bare.txt")
    with pytest.raises(tg.InputError, match=r"Record\(acceleration, dt\)"):
        tg.response_spectra(record.acceleration)


@expect.OUTSIDE_DATA
def test_refit_serves_as_its_file(record_list, tmp_path):
    fit = tg.refit(record_list, "SV")
    fit.save(tmp_path / "sv.csv")
    direct, saved = (
        tg.spectrum("SV", **SCENARIO, coeffs_file=t) for t in (fit, tmp_path / "sv.csv")
    )
    np.testing.assert_array_equal(direct.median, saved.median)
    with pytest.raises(tg.InputError, match="refit is of SV by magnitude, not of PSV"):
        tg.spectrum(**SCENARIO, coeffs_file=fit)


def test_plot_beside_another_model():
    figure = Figure()
    axes = figure.add_subplot(title="Mine", ylabel="My label")
    axes.plot([0.1, 1], [0.2, 0.1], label="Another GMPE")
    model = tg.spectrum("SA", **SCENARIO, periods=PERIODS)
    assert model.plot(ax=axes, color="red") is figure
    _, ours = axes.lines
    np.testing.assert_array_equal(ours.get_xydata(), np.transpose([PERIODS, model.median]))
    assert (axes.get_title(), axes.get_ylabel(), ours.get_color()) == ("Mine", "My label", "red")
    assert [text.get_text()[:12] for text in axes.get_legend().texts][:2] == [
        "Another GMPE",
        "Derived from",
    ]


def test_plot_of_a_few_periods_marks_them():
    """The straight line from 0.2 to 1 s is not the spectrum between them."""
    few, usual = (tg.spectrum(**SCENARIO, periods=each) for each in ([0.2, 1], None))
    markers = [
        x.plot(ax=Figure().add_subplot()).axes[0].lines[0].get_marker() for x in (few, usual)
    ]
    assert markers == ["o", "None"]


def test_plots_of_several_panels_take_as_many_axes(el_centro):
    spectra, panels = tg.response_spectra(el_centro, PERIODS), Figure().subplots(3)
    spectra.plot(ax=panels)
    np.testing.assert_array_equal(panels[1].lines[1].get_ydata(), spectra.psv)
    with pytest.raises(tg.InputError, match="a list of 3 matplotlib Axes"):
        tg.peaks(mag=6, rhypo=10).plot(ax=panels[0])
    assert spectra.plot()._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("call", "argument"),
    [
        (lambda: tg.spectrum(**SCENARIO, vs30_limits=[200, 500]), "vs30_limits"),
        (lambda: tg.spectrum("PSA", **SCENARIO, length_unit="in"), "length_unit"),
        (lambda: tg.spectrum("PGA", **SCENARIO, periods=1), "periods"),
        (lambda: tg.spectrum("PGA", **SCENARIO, damping=2), "damping"),
        (lambda: tg.peaks(acceleration=300, velocity=25, displacement=9, mag=6, duration=9), "mag"),
    ],
)
def test_argument_without_effect_is_named(call, argument):
    with pytest.warns(tg.UsageWarning, match=f"`{argument}` has no effect") as caught:
        call()
    assert {each.filename for each in caught} == {__file__}


def test_slow_start_is_explained_only_when_it_is_slow(monkeypatch, tmp_path):
    said = []
    with installation.explaining_slow_start(said.append):
        pass
    assert not said
    monkeypatch.setattr(installation, "PATIENCE_S", 0)
    monkeypatch.setattr(installation, "engine_folder", lambda: tmp_path)
    with installation.explaining_slow_start(said.append):
        deadline = time.monotonic() + 60
        while not said and time.monotonic() < deadline:
            time.sleep(0.01)
    assert "first start compiles" in said.pop()
    (tmp_path / "risklib/__pycache__").mkdir(parents=True)
    (tmp_path / "risklib/__pycache__/f.py{}{}.nbi".format(*sys.version_info)).touch()
    with installation.explaining_slow_start(said.append):
        time.sleep(0.1)
    assert not said


def test_plot_in_another_unit_warns_and_keeps_one_key_for_the_band():
    axes = Figure().add_subplot()
    tg.spectrum("SA", **SCENARIO).plot(ax=axes)
    with pytest.warns(tg.UsageWarning, match=r"PSV \(cm/s\) is drawn on axes labelled SA"):
        tg.spectrum("PSV", **SCENARIO).plot(ax=axes)
    keys = [text.get_text() for text in axes.get_legend().texts]
    assert keys.count("80% band") == 1 and "M 6.4, R 25 km" in keys[0]


def test_component_by_its_letter():
    found = tg.spectrum(**SCENARIO, component=["H", "v"], periods=1).mean_ln[:, 0]
    wanted = [moments("PSV", 1, 0, v, rup_mag=6.4, dist_repi=25)[0] for v in "HV"]
    np.testing.assert_allclose(found, wanted)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tg.spectrum(mmi=8, vs30=0.76), "vs30 = 0.76 .* in m/s"),
        (lambda: tg.spectrum(**SCENARIO, vs30=400), "not both"),
        (lambda: tg.spectrum(**SCENARIO, periods=[0, 1]), "kind PGA"),
        (lambda: tg.spectrum(**SCENARIO).plot(Figure().add_subplot()), "ax=axes"),
        (lambda: tg.peaks(mag=[5, 6], rhypo=10), r"mag = \[5.0, 6.0\] is a list"),
        (lambda: tg.compare(tg.spectrum(**SCENARIO), "a.AT2"), "records first"),
        (lambda: tg.compare("a.AT2", tg.spectrum(mmi=[7, 8], site_class=0)), "for `mmi`"),
        (lambda: tg.refit(tg.spectrum(**SCENARIO).to_frame()), "DataFrame is not a file"),
    ],
)
def test_likely_slip_is_named(call, message):
    with pytest.raises(tg.InputError, match=message):
        call()


def test_gsim_classes_are_pointed_to():
    with pytest.raises(ImportError, match="trifunac_gsim.openquake"):
        from trifunac_gsim import TrifunacAnderson1978PSV  # noqa: F401


def test_repeated_flag_is_named(cli):
    _, output, errors = cli("spectrum", "--mmi=8", "--mmi", 7, "--site-class", 0, "--periods", 1)
    assert "only the last --mmi counts" in errors and "mmi 7" in output


@pytest.mark.parametrize("limits", [(760, 360), (360, 360), (180, 360, 760)])
def test_vs30_limits_must_be_two_rising_speeds(limits):
    with pytest.raises(tg.InputError, match="vs30_limits"):
        tg.spectrum(mag=6, repi=30, vs30=400, vs30_limits=limits)


def test_only_derived_sa_reaches_under_the_shortest_period():
    for kind in ("PSV", "SV"):
        with pytest.raises(tg.InputError, match="0.04"):
            tg.spectrum(kind, mag=6, repi=30, site_class=0, periods=0.02)


@pytest.mark.parametrize("mag", [True, 6 + 1j, []])
def test_magnitude_must_be_a_real_number(mag):
    with pytest.raises(tg.InputError, match="mag"):
        tg.spectrum(mag=mag, repi=30, site_class=0)
