"""One job after another: caches, archives, stored tables, and one process for several."""

import zipfile

import numpy as np
import pytest
from forks import in_fork, number_of, oq
from jobs import (
    assert_close,
    assert_refused,
    calculate,
    curves,
    gsim,
    mean_curves,
    point_curve,
    run_in_turn,
    write_job,
)
from openquake.commonlib.oqvalidation import OqParam
from reference import TABLE_2

LEVELS = np.array([5.0, 20, 50, 100])
WITH_TABLE = {
    "branch": [gsim("PSV", coeffs_file="tables/t.csv")],
    "wrapper": [
        "[ModifiableGMPE]\n"
        'gmpe.TrifunacAnderson1978PSV = {damping = 5, coeffs_file = "tables/t.csv"}'
    ],  # noqa: E501
    "gsim": gsim("PSV", coeffs_file="tables/t.csv"),
    "attribute": ["TrifunacAnderson1978PSV"],
}


def write_table(folder, factor=1):
    """Table II with its amplitudes multiplied."""
    header, *rows = (row.split(",") for row in TABLE_2.read_text().splitlines() if row[0] != "#")
    for row in rows:
        row[header.index("c")] = str(float(row[header.index("c")]) - np.log10(factor))
    (folder / "tables").mkdir(exist_ok=True)
    (folder / "tables/t.csv").write_text("\n".join(map(",".join, [header, *rows])))


def table_job(folder, form, **options):
    job = write_job(folder, WITH_TABLE[form], {"PSV(1.0)": LEVELS}, **options)
    if form == "attribute":
        tree = folder / "gsims.xml"
        named = '<uncertaintyModel coeffs_file="tables/t.csv">'
        tree.write_text(tree.read_text().replace("<uncertaintyModel>", named))
    write_table(folder)
    return job


@pytest.mark.parametrize("form", WITH_TABLE)
def test_changed_table_is_not_answered_from_the_cache(tmp_path, form):
    job = table_job(tmp_path, form, cache="true", description=tmp_path.name)
    with calculate(job) as store:
        first = store.attrs["checksum32"]
        file = store.filename
    if hasattr(OqParam, "cache"):  # the same job is not computed again
        with calculate(job) as store:
            assert store.filename == file or "hcurves-rlzs" not in store
    write_table(tmp_path, 2)
    with calculate(job) as store:
        assert store.attrs["checksum32"] != first
        assert_close(store["hcurves-rlzs"][0, 0, 0], point_curve("PSV", 1, LEVELS / 2))


@pytest.mark.parametrize("form", WITH_TABLE)
def test_archive_holds_the_table(tmp_path, form):
    oq("zip", table_job(tmp_path / "job", form), tmp_path / "job.zip")
    with zipfile.ZipFile(tmp_path / "job.zip") as archive:
        archive.extractall(tmp_path / "elsewhere")
    (tmp_path / "job/tables/t.csv").unlink()
    assert_close(curves(tmp_path / "elsewhere/job.ini")[0, 0], point_curve("PSV", 1, LEVELS))


def checksum_in_release(job, version):
    from openquake.commonlib import readinput

    from trifunac_gsim import _version

    _version.__file__ = str(job.parent / "_version.py")
    (job.parent / "_version.py").write_text(f"__version__ = {version!r}")
    return readinput.get_checksum32(readinput.get_oqparam(str(job)))


@pytest.mark.parametrize("models", [[gsim("PSV")], gsim("PSV")], ids=["tree", "gsim ="])
def test_another_release_does_not_share_the_cache(tmp_path, models):
    job = write_job(tmp_path, models, {"SA(1.0)": LEVELS})
    assert len({in_fork(checksum_in_release, job, each)[0] for each in ("1", "1", "2")}) == 2


@pytest.mark.parametrize("form", ["branch", "wrapper"])
@pytest.mark.parametrize(
    "option", [{"with_betw_ratio": 1.4}, {"collapse_gsim_logic_tree": "ActiveSh"}], ids=" ".join
)
def test_table_follows_a_gsim_that_the_engine_builds_anew(tmp_path, form, option):
    job = write_job(
        tmp_path,
        [*WITH_TABLE[form], gsim("PSV")],
        {"PSV(1.0)": LEVELS / 100},
        investigation_time=1e-2,
        **option,
    )
    write_table(tmp_path, 100)
    rates = [-np.log1p(-point_curve("PSV", 1, LEVELS / scale)) for scale in (100, 1e4)]
    assert_close(mean_curves(job)[0, 0], np.mean(rates, axis=0) * 1e-2 / 50)


def test_child_must_name_what_its_parent_used(tmp_path):
    with calculate(table_job(tmp_path, "wrapper", calculation_mode="preclassical")) as store:
        parent = number_of(store)
    job = table_job(tmp_path, "wrapper")
    assert_close(curves(job, "--hc", parent)[0, 0], point_curve("PSV", 1, LEVELS))
    write_table(tmp_path, 2)
    assert_refused(job, "differ in TrifunacAnderson1978PSV.*with no parent", "--hc", parent)
    other = write_job(tmp_path, [gsim("PSV", distribution="rayleigh")], {"PSV(1.0)": LEVELS})
    assert_refused(other, "would use the parent's", "--hc", parent)


def test_conditional_spectrum_of_another_job_ends_after_ours(tmp_path):
    """Its task is imported by name, so a replaced one would not pickle and the pool would hang."""
    levels = {"SA(1.0)": np.geomspace(0.005, 2, 30)}
    ours = write_job(tmp_path / "ours", [gsim("PSV", distribution="rayleigh")], levels)
    options = {"postproc_func": "conditional_spectrum.main", "imt_ref": "SA(1.0)", "poes": 0.1}
    options |= {"cross_correlation": "BakerJayaram2008", "concurrent_tasks": 4}
    theirs = write_job(tmp_path / "theirs", ["BooreAtkinson2008"], levels, **options)
    (first, second), _ = in_fork(run_in_turn, ours, theirs, OQ_DISTRIBUTE="processpool")
    assert_close(first[0, 0, 0], point_curve("PSA", 1, levels["SA(1.0)"], exact=True))
    with calculate(theirs) as store:
        np.testing.assert_array_equal(second, store["hcurves-stats"][:])
