"""What the authors say in words of their SA (Trifunac 1977) and SV (report CE 78-05)."""

import numpy as np
import pytest
from reference import script

import trifunac_gsim as tg

NODES = np.array(script.NODES)
BY_MAGNITUDE, BY_INTENSITY = {"mag": 6.5, "repi": 50}, {"mmi": 7}


def log10_of(kind, source, periods=NODES, **site):
    return tg.spectrum(
        kind, **source, periods=periods, **{"site_class": 0} | site
    ).mean_ln / np.log(10)


def band(kind, source):
    """The authors' band lies between the confidence levels p of 0.1 and 0.9."""
    model = tg.spectrum(kind, **source, site_class=0, periods=NODES)
    return model.at_confidence(0.9) / model.at_confidence(0.1)


def test_80_percent_band_of_sa_by_intensity_spans_5_to_15_and_is_narrowest_at_middle_periods():
    widths = band("SA", BY_INTENSITY)
    assert 5 < widths.min() < 6.5 and 14 < widths.max() < 15
    assert 0.3 < NODES[widths.argmin()] < 1


@pytest.mark.parametrize("kind", ["SA", "SV"])
@pytest.mark.parametrize(
    ("source", "short", "long"), [(BY_MAGNITUDE, 0.2, 0.3), (BY_INTENSITY, 0.8, 1.7)]
)
def test_rock_exceeds_alluvium_only_at_short_periods(kind, source, short, long):
    """For SA, d changes sign at 0.2 to 0.3 s by magnitude, and near 1 s by intensity.

    The SV report calls its d very similar.
    """
    periods = np.array([0.05, short, long, 5])
    rise = log10_of(kind, source, periods, site_class=2) - log10_of(kind, source, periods)
    assert np.sign(rise).tolist() == [1, 1, -1, -1]


def test_sa_grows_by_about_0_3_in_log10_for_each_degree_of_intensity():
    assert log10_of("SA", {"mmi": 8}) - log10_of("SA", {"mmi": 7}) == pytest.approx(0.3, abs=0.06)


def test_n_of_sv():
    by_magnitude = tg.spectrum("SV", **BY_MAGNITUDE, site_class=0, periods=NODES).n
    np.testing.assert_allclose(by_magnitude, np.minimum(6.5 / NODES, 20), atol=0.9)
    by_intensity = tg.spectrum("SV", **BY_INTENSITY, site_class=0, periods=NODES).n
    np.testing.assert_allclose(by_intensity, np.where(NODES < 0.4, 2, 1))


def test_vertical_term_of_sv_is_as_the_manual_discloses():
    e = {
        kind: log10_of(kind, BY_MAGNITUDE) - log10_of(kind, BY_MAGNITUDE, component="vertical")
        for kind in ("SV", "PSV")
    }
    assert [e["SV"][0].round(2), e["PSV"][0].round(2)] == [0.06, 0.27]
    assert e["SV"][-1] < e["PSV"][-1]
