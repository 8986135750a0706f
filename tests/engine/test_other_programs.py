"""The calls that eGSIM and oq-mbtk make, and programs that use none of our classes."""

import numpy as np
import pytest
from forks import in_fork
from jobs import gsim, run
from openquake.hazardlib import contexts, geo, imt, site, valid
from reference import moments, script

from trifunac_gsim import InputError

ALIAS = "TrifunacAnderson1978SAVs30"


def ask_a_built_in_for_psv():
    with pytest.raises(InputError, match="BooreAtkinson2008 does not give PSV"):
        contexts.simple_cmaker([valid.gsim("BooreAtkinson2008")], ["PSV(1.0)"])


def test_first_context_maker_of_a_process_is_checked():
    in_fork(ask_a_built_in_for_psv)


def site_classes_before_and_after_ours_reads_them():
    places = [site.Site(geo.Point(0, k), siteclass=c) for k, c in enumerate(["1a", "2", "C"])]
    sites = site.SiteCollection(places)
    valid.gsim(ALIAS)
    before = sites.siteclass.tolist()
    valid.gsim(gsim("SA"))
    return before, sites.siteclass.tolist()


def test_site_classes_change_only_once_a_class_of_ours_reads_them():
    (before, after), _ = in_fork(site_classes_before_and_after_ours_reads_them)
    assert before == [b"1", b"2", b"C"] and after == [b"?", b"2", b"C"]


def context_for(models, imts, **columns):
    cmaker = contexts.simple_cmaker(models, imts)
    ctx = cmaker.new_ctx(3)
    for name, values in (
        {"mag": 6, "repi": 30, "rrup": 30, "rhypo": 30, "vs30": 400} | columns
    ).items():
        if name in ctx.dtype.names:
            ctx[name] = values
    return ctx


def mean_of(model, asked, ctx):
    results = np.zeros((4, 1, len(ctx)))
    model.compute(ctx, [asked], *results)
    return results[0, 0]


def test_one_context_maker_for_all_periods_and_each_model_asked_for_its_own():
    ours = valid.gsim(ALIAS)
    ctx = context_for([valid.gsim("BooreEtAl2014"), ours], ["SA(1.0)", "SA(10.0)"])
    wanted = moments("SA", 1, 1, rup_mag=6, dist_repi=30)[0]
    np.testing.assert_allclose(mean_of(ours, imt.SA(1), ctx), wanted)
    with pytest.raises(InputError, match="0.01 to 7.5"):
        mean_of(ours, imt.SA(10), ctx)


@pytest.mark.parametrize(
    ("text", "column", "value"),
    [
        (ALIAS, "vs30", 400),
        (ALIAS, "mag", 6),
        (gsim(ALIAS, distance="rjb"), "rjb", 30),
        (gsim("SA"), "siteclass", 1),
        (gsim("SAMMI", site_class=1), "rrup", 30),
        (gsim("SAMMI", site_class=1, mmi="site"), "mmi", 7),
        (gsim("KamiyamaEtAl1994", sigma=0.6), "rhypo", 30),
    ],
)
def test_nan_in_one_row_gives_nan_in_that_row(text, column, value):
    model = valid.gsim(text)
    whole = mean_of(model, imt.PGA(), context_for([model], ["PGA"], **{column: value}))
    ctx = context_for([model], ["PGA"], **{column: [value, np.nan, value]})
    np.testing.assert_array_equal(mean_of(model, imt.PGA(), ctx), [whole[0], np.nan, whole[0]])


def test_nan_gives_no_rayleigh_probability():
    model = valid.gsim(gsim("SAMMI", site_class=1, distribution="rayleigh"))
    cmaker = contexts.simple_cmaker([model], ["PGA"], imtls={"PGA": [0.1]})
    [(poes, *_)] = cmaker.gen_poes(context_for([model], ["PGA"], rrup=[30, np.nan, 30]))
    assert np.isnan(poes.ravel()).tolist() == [False, True, False]


NO_COMPILER = """
from openquake.hazardlib import contexts, valid
model = valid.gsim('[TrifunacAnderson1978PSVMMI]\\nsite_class = 1\\ndistribution = "rayleigh"')
others = [valid.gsim("TrifunacAnderson1978PSVVs30"), model]
cmaker = contexts.simple_cmaker(others, ["SA(1.0)"], imtls={"SA(1.0)": [0.1]})
ctx = cmaker.new_ctx(1)
ctx.mag, ctx.repi, ctx.rrup, ctx.vs30 = 6.5, 30, 30, 400
[(poes, mean, *_)] = cmaker.gen_poes(ctx)
print(mean[0].item(), poes[0, 0, 1])
print(sorted((name, str(value)) for name, value in vars(model).items()))
"""


@pytest.mark.real_launch
def test_without_numbas_compiler_and_with_a_label_that_does_not_change(tmp_path):
    runs = (
        run(tmp_path, "python", "-c", NO_COMPILER, NUMBA_DISABLE_JIT="1", PYTHONHASHSEED=seed)
        for seed in "12"
    )
    (numbers, label), (_, second_label) = (each.stdout.splitlines() for each in runs)
    case = {"rup_mag": 6.5, "dist_rrup": 30, "site_siteclass": 1, "site_component": "H"}
    wanted = moments("PSA", 1, 1, rup_mag=6.5, dist_repi=30)[0]
    poe = script.exceedance(case | {"damping": 5}, "PSA", 1, 0.1, 99)
    assert list(map(float, numbers.split())) == pytest.approx([wanted, poe], rel=1e-3)
    assert label == second_label and "0x" not in label and len(label) < 300
