"""The steps of the reports' regression, each on records small enough to check by hand."""

import numpy as np
import pytest
from scipy import stats

from trifunac_gsim.fit import method as goodness
from trifunac_gsim.fit import regression as constraints
from trifunac_gsim.fit.dataset import Dataset
from trifunac_gsim.fit.regression import choose_samples, group_labels, ormsby, unsupported_terms


def records(**columns):
    columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
    scaling = "intensity" if "mmi" in columns else "magnitude"
    floats = {name: values.astype(float) for name, values in columns.items()}
    return Dataset("made", scaling, np.array([5.0]), np.array([1.0]), {}, floats, [])


def test_groups_are_whole_magnitudes_or_nearest_intensities():
    def same_as_next(**columns):
        return (np.diff(group_labels(records(**columns, s=0, v=0))) == 0).tolist()

    assert same_as_next(mag=[5, 5.9, 6, 6.6]) == [True, False, True]
    assert same_as_next(mmi=[5.6, 6.4, 6.5, 7]) == [True, False, True]
    mag, s, v = np.indices((3, 3, 2)).reshape(3, -1)
    assert len(set(group_labels(records(mag=mag + 5, s=s, v=v)))) == 18


def test_a_large_group_does_not_decide_the_ranking():
    """380 records rise with x and 19 fall. Weighed alike, the two slopes cancel."""
    x = np.tile(np.linspace(-1, 1, 19), 21)
    is_small = np.arange(399) >= 380
    data = records(mmi=6 + is_small, s=0, v=0)
    values = np.where(is_small, -x, x) + 0.93 * x**2  # the square has no slope
    [sample] = choose_samples(data, {"b": x}, values[:, None], "residual")
    assert (np.diff(sample.values[19:]) > 0).all()


def test_term_that_others_already_explain_is_dropped():
    s, v = np.tile([0, 1, 2, 1], 6), np.repeat([0, 1], 12)
    assert unsupported_terms(records(mmi=np.arange(24) % 5 + 4, s=s, v=v)) == {}
    assert "cannot be told" in unsupported_terms(records(mmi=8 - s, s=s, v=v))["b"]
    two_magnitudes = records(mag=np.tile([5, 7, 7], 8), repi=np.arange(24) * 9, s=s, v=v)
    assert list(unsupported_terms(two_magnitudes)) == ["f"]


@pytest.mark.parametrize(
    ("source", "dropped"),
    [
        ({"mag": np.linspace(6, 7.4, 24), "repi": np.arange(24) ** 2}, {"f"}),
        ({"mag": np.linspace(5, 7, 24), "repi": np.arange(24) % 5 * 7}, {"g"}),
        ({"mmi": np.linspace(6, 6.9, 24)}, {"b"}),
    ],
)
def test_term_with_too_narrow_a_span_is_dropped(source, dropped):
    data = records(**source, s=np.arange(24) % 3, v=np.arange(24) % 2)
    assert set(unsupported_terms(data)) == dropped


def test_derivatives_of_the_magnitude_shape_equal_differences():
    mag, repi, shape = np.linspace(3, 9.5, 14), np.linspace(10, 300, 14), np.array([0.6, -0.4, 0])
    terms, derivatives = constraints._shape_terms(shape, mag, repi)
    moved = [constraints._shape_terms(shape + 1e-7 * unit, mag, repi)[0] for unit in np.eye(3)]
    differences = np.transpose((moved - terms) / 1e-7)
    # c takes up any constant.
    np.testing.assert_allclose(*(np.diff(x, axis=0) for x in (derivatives, differences)), atol=1e-4)


def test_choosing_n_costs_a_degree_of_freedom():
    p = stats.norm.ppf((np.arange(200) + 0.5) / 200, 0.5, 0.3)
    for candidates, freedom in (([2], 7), ([2, 50], 6)):
        fit = goodness.fit_shape(p, goodness.actual_probabilities(p), candidates)
        assert fit["chi2_p"] == pytest.approx(stats.chi2.sf(fit["chi2"], freedom))
    assert [goodness.reports_n("PSV", "intensity", period) for period in (0.4, 0.41)] == [2, 1]


def test_periods_far_apart_are_not_smoothed():
    values = np.array([1.0, 3, 0, 4, 1])
    assert ormsby(values, np.array([0.1, 0.3, 1, 3, 7.5])).tolist() == values.tolist()
