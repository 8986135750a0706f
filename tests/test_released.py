"""What each release promised: names, signatures, options, columns and its coefficient files."""

import shutil

import numpy as np
import pytest
from reference import (
    RELEASED,
    RELEASES,
    assert_leading_columns,
    assert_still_takes,
    released_interface,
)

import trifunac_gsim as tg
from trifunac_gsim.cli import trifunac

EACH_RELEASE = pytest.mark.parametrize("interface", RELEASES, indirect=True)


@pytest.fixture
def interface(request):
    return released_interface(request.param)


@pytest.fixture
def results(record_list, el_centro):
    """One of each result that needs no engine, by the name of its class."""
    record, model = tg.read_record(el_centro), tg.spectrum(mmi=8, site_class=0)
    found = [record, model, tg.compare(record, model), tg.response_spectra(record)]
    found += [tg.peaks(record=record), tg.refit(record_list), tg.residuals(record_list)]
    return {type(each).__name__: each for each in found}


@EACH_RELEASE
def test_names_and_signatures(interface):
    assert set(interface["names"]) <= set(tg.__all__)
    for name, released in interface["signatures"].items():
        if "." not in name:
            assert_still_takes(getattr(tg, name), released)
    assert issubclass(tg.InputError, ValueError) and issubclass(tg.EngineError, RuntimeError)


@EACH_RELEASE
def test_results_keep_their_attributes_and_methods(interface, results):
    assert set(interface["attributes"]) - set(results) == {"UniformRiskSpectra", "Verdict"}
    for name, result in results.items():
        for attribute in interface["attributes"].get(name, ()):
            getattr(result, attribute)
        for method, released in interface["signatures"].items():
            if method.startswith(f"{name}."):
                assert_still_takes(getattr(result, method.split(".")[1]), released)
        if hasattr(result, "plot"):
            assert result.plot().axes  # a Figure


@EACH_RELEASE
def test_options(interface):
    for command, released in interface["options"].items():
        options = {flag for each in trifunac.commands[command].params for flag in each.opts}
        assert set(released) <= options


@pytest.mark.parametrize("command", released_interface()["columns"])
def test_columns(command, cli, record_list, el_centro, monkeypatch):
    monkeypatch.chdir(record_list.parent)
    shutil.copy(el_centro, "elcentro.AT2")
    output = cli(*command.split(), "--format", "csv")[1]
    for release in RELEASES:
        assert_leading_columns(output, released_interface(release)["columns"][command])


def test_coefficient_file_of_format_1():
    """The numbers are those that 0.1.0 gave from the file that it wrote."""
    with pytest.warns(tg.DataRangeWarning, match="e is dropped.*too far apart"):
        found = tg.spectrum(
            mag=6, repi=40, site_class=1, periods=[0.2, 0.5], coeffs_file=RELEASED / "refit.csv"
        )
    np.testing.assert_allclose(found.mean_ln, [1.5661540060039343, 2.3578803155622623], rtol=1e-12)
    np.testing.assert_allclose(found.sigma_ln, [0.6881449322138031, 0.6801450150990128], rtol=1e-12)
