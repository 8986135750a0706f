"""A copy of a job means to the engine what the job means, or the command stops."""

import re
import zipfile

import numpy as np
import pytest
from jobs import (
    assert_close,
    calculate,
    calculate_without_us,
    gsim,
    point_curve,
    run,
    write_job,
)

import trifunac_gsim as tg
from trifunac_gsim.runtime.private_engine import ask

LEVELS = np.geomspace(0.01, 3, 12)
CURVES = {"SA(1.0)": LEVELS}
ASKED = {"kind": "SA", "periods": 1, "return_periods": 2475}
POE = -np.expm1(-50 / 2475)
BY_VS30 = gsim("SA", site_class="vs30")
TWO_MODIFIERS = """[ModifiableGMPE]
gmpe.TrifunacAnderson1978SA = {}
set_scale_total_sigma_scalar.scaling_factor = 0.9
set_scale_median_scalar.scaling_factor = 1.3"""


def export(job, folder):
    return tg.export_job(job, folder)


def write(job, folder):
    return tg.write_uniform_risk_job(job, folder, **ASKED, damping=5)


def uhs(job, folder=None, **asked):
    return tg.uniform_risk_spectra(job, **ASKED | {"reference": False} | asked)


def exported_curves(job, folder):
    with calculate_without_us(export(job, folder)) as store:
        return store["hcurves-rlzs"][0, :, 0]


def job_with_sites_csv(folder):
    """To the engine its site has 800 m/s, which is class 2, and not the file's 250."""
    options = {"site_model_file": None, "sites_csv": "sites.csv", "reference_vs30_value": 800}
    return write_job(folder, [BY_VS30, "BooreAtkinson2008"], CURVES, site="vs30\n250", **options)


def test_vs30_of_the_job_beats_that_of_sites_csv_in_the_export_too(tmp_path):
    job = job_with_sites_csv(tmp_path / "job")
    ours, other = exported_curves(job, tmp_path / "out")
    assert_close(ours, point_curve("SA", 1, LEVELS, s=2))
    with calculate(job) as store:
        np.testing.assert_allclose(other, store["hcurves-rlzs"][0, 1, 0], rtol=1e-6)


@pytest.fixture
def put_in(monkeypatch, tmp_path):
    """Have a private process that loads our classes run this code first."""

    def put_in(code):
        def ask_with_fault(module, *arguments):
            if not module.endswith("stock_engine"):
                start = f"import runpy, sys\nsys.modules.pop({module!r}, None)\n"
                start += f"runpy.run_module({module!r}, run_name='__main__')"
                (tmp_path / "with_fault.py").write_text(f"{code}\n{start}\n")
                module = "with_fault"
            return ask(module, *arguments)

        monkeypatch.syspath_prepend(tmp_path)
        for caller in ("export", "hazard.uniform"):
            monkeypatch.setattr(f"trifunac_gsim.{caller}.ask", ask_with_fault)

    return put_in


def in_writing(statement):
    """The code of a fault in the copy, just before it is written."""
    return f"""from trifunac_gsim.hazard.job.editing import EditedJob
write = EditedJob.write
def faulty(self, place_of, *rest):
    {statement}
    return write(self, place_of, *rest)
EditedJob.write = faulty"""


def assert_stops(command, job, difference):
    with pytest.raises(tg.InputError, match=f"as another job, since {difference}"):
        command(job, job.parents[1] / "out")
    assert not (job.parents[1] / "out").exists()


def test_export_that_drops_sites_csv_is_stopped(tmp_path, put_in):
    put_in(in_writing("self.changes['site_model_file'] = self.changes.pop('sites_csv')"))
    job = job_with_sites_csv(tmp_path / "job")
    assert_stops(export, job, "vs30 at site 0 is 800.0 in your job and 250.0 in the copy")


SWAPPED = """from trifunac_gsim.openquake.gsim import branches
from trifunac_gsim.hazard.job import editing
text_of = branches.text_of
def swapped(table):
    return text_of({name: dict(reversed(each.items())) for name, each in table.items()})
def edited(text, edit):
    edit(table := branches.table_of(text))
    return text if table == branches.table_of(text) else swapped(table)
branches.text_of, editing._edited = swapped, edited"""


@pytest.mark.parametrize("command", [export, write])
def test_swapped_modifiers_are_stopped(tmp_path, put_in, command):
    put_in(SWAPPED)
    job = write_job(tmp_path / "job", [TWO_MODIFIERS], CURVES)
    orders = "sigma_scalar.*median_scalar.* in your job and .*median_scalar.*sigma_scalar"
    assert_stops(command, job, f"the order of the modifiers of branch 1 is .*{orders}")


IN_A_FILE = "file = place_of(self.job.file.with_name({!r})); " + (
    "file.write_text(file.read_text().replace({!r}, {!r}))"
)


@pytest.mark.parametrize(
    ("command", "statement", "difference"),
    [
        (
            export,
            "self.dropped.add('minimum_distance')",
            "minimum_distance is 5.0",
        ),
        (
            write,
            "self.changes['truncation_level'] = '3'",
            "truncation_level is 99.0 in your job and 3",
        ),
        (write, IN_A_FILE.format("source.xml", "0.002", "0.02"), "the digest of the source models"),
        (write, IN_A_FILE.format("sites.csv", "400,1", "400,2"), "siteclass at site 0 is .*1.*2"),
        (write, "self.texts[0] = self.texts[0].replace('5.0', '2')", "the model of branch 1"),
        (export, "self.texts.reverse()", "the model of branch 1"),
    ],
)
def test_other_differences_are_named(tmp_path, put_in, command, statement, difference):
    put_in(in_writing(statement))
    models = [gsim("SA"), "BooreAtkinson2008"]
    assert_stops(
        command, write_job(tmp_path / "job", models, CURVES, minimum_distance=5), difference
    )


LOST_SOURCE = """from trifunac_gsim.hazard.job import read_back
read = read_back.read_job
def losing(parameters, prepare):
    job = read(parameters, prepare)
    return job._replace(sources=[]) if "/out/" in parameters["inputs"]["job_ini"] else job
read_back.read_job = losing"""


def test_source_that_is_lost_is_named(tmp_path, put_in):
    put_in(LOST_SOURCE)
    job = write_job(tmp_path / "job", [gsim("SA")], CURVES)
    assert_stops(write, job, r"a source is .*mags=\(5.0, 6.0, 7.0\).* and not given in the copy")


MOVED_SITES = """from trifunac_gsim.hazard import running
write = running.write_site_model
running.write_site_model = lambda sites, path: write(sites | {"lat": sites["lat"] + 1}, path)"""


@pytest.mark.parametrize("asked", [{"sites": 0}, {"reference": "BooreEtAl2014"}], ids=str)
def test_copy_with_other_sites_stops_uhs(tmp_path, put_in, asked):
    put_in(MOVED_SITES)
    job = write_job(tmp_path / "job", [BY_VS30], CURVES, max_sites_disagg=1, site="vs30\n400\n400")
    with pytest.raises(tg.InputError, match="lat at site 0 is 0.3 in your job and 1.3") as caught:
        uhs(job, **asked)
    assert "what it lacks" not in str(caught.value)


def test_fault_of_our_own_is_told_as_one(tmp_path, put_in):
    put_in("from trifunac_gsim.hazard import reference\nreference.VS30_OF_CLASS = ()")
    job = write_job(tmp_path / "job", [gsim("SA")], CURVES)
    with pytest.raises(
        tg.EngineError, match="^trifunac-gsim has a fault .* reference.py"
    ) as caught:
        uhs(job, reference="BooreEtAl2014")
    assert not isinstance(caught.value, tg.InputError)


def zipped_beside_its_parent(job):
    """The sources are in an archive, which also replaces a file that is there."""
    folder = job.parent / "run"
    (folder / "model").mkdir(parents=True)
    (folder / "model/source.xml").write_text("an old one")
    with zipfile.ZipFile(folder / "ssmLT.zip", "w") as archive:
        tree = job.with_name("sources.xml").read_text()
        archive.writestr("ssmLT.xml", tree.replace("source.xml", "model/source.xml"))
        archive.write(job.with_name("source.xml"), "model/source.xml")
    text = re.sub("sites.csv|gsims.xml", r"../\g<0>", job.read_text())
    (folder / "job.ini").write_text(text.replace("sources.xml", "ssmLT.zip"))
    return folder / "job.ini"


def only_mentions_a_zip(job):
    (job.parent / "run").mkdir()
    text = re.sub(r"\w+\.(csv|xml)", r"../\g<0>", job.read_text())
    (job.parent / "run/job.ini").write_text(text.replace("= test", "= from model.zip"))
    return job.parent / "run/job.ini"


def rewritten(pattern, replacement):
    def rewrite(job):
        text, count = re.subn(pattern, replacement, job.read_text())
        assert count
        job.write_text(text)
        return job

    return rewrite


WAYS_OF_WRITING = {
    "zipped": zipped_beside_its_parent,
    "mentions a zip": only_mentions_a_zip,
    "comment in a list": rewritten(r"= \{'SA", "= {\n\n# 'PGA': [1],\n\n    'SA"),
    "comment in a kept value": rewritten(
        "distance = 300", "distance = {\n; km\n\n  'default': 300}"
    ),
    "default section": rewritten(r"\[general\]\n((?:.*\n){9})", r"[DEFAULT]\n\1[general]\n"),
    "indented": rewritten(r"(?m)^(?=\w)", "  "),
    "other names": rewritten("individual_rlzs", "max_hazard_curves = true\nindividual_curves"),
    "countries": rewritten(r"\Z", "countries = ITA\n"),
}


@pytest.mark.parametrize("way", WAYS_OF_WRITING)
def test_job_that_oq_accepts_works_in_every_command(tmp_path, way):
    # With these, uhs asks for the statistic max itself.
    options = {"use_rates": "true", "investigation_time": 1} if way == "other names" else {}
    job = WAYS_OF_WRITING[way](write_job(tmp_path / "job", [gsim("SA")], CURVES, **options))
    before = {path: path.read_bytes() for path in (tmp_path / "job").rglob("*.*")}
    years = options.get("investigation_time", 50)

    [value] = uhs(job, return_periods=1e5).to_frame()["value"]
    assert point_curve("SA", 1, value) == pytest.approx(50 / 1e5, rel=0.02)
    with calculate(write(job, tmp_path / "written")) as store:
        file = store.filename
    assert_close(point_curve("SA", 1, uhs(file).to_frame()["value"][0]), POE, 0.02)
    [found] = exported_curves(job, tmp_path / "exported")
    assert_close(1 - (1 - found.astype(float)) ** (50 / years), point_curve("SA", 1, LEVELS))
    assert before == {path: path.read_bytes() for path in (tmp_path / "job").rglob("*.*")}


def test_comments_outlive_a_layout_that_cannot_be_kept(tmp_path):
    job = WAYS_OF_WRITING["comment in a list"](write_job(tmp_path / "job", [gsim("SA")], CURVES))
    job.write_text(f"# Şile, 100% agreed\n{job.read_text()}", "utf-8")
    assert "# Şile, 100% agreed\n" in write(job, tmp_path / "out").read_text("utf-8")


def test_code_of_a_region_in_the_path_is_no_difference(tmp_path):
    """From 3.25 the engine takes JPN for the job's mosaic_model. 3.26 then wants this option."""
    job = write_job(tmp_path / "JPN", [gsim("SA")], CURVES, ps_grid_spacing=10)
    assert_close(exported_curves(job, tmp_path / "USA")[0], point_curve("SA", 1, LEVELS))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"weights": {"weight": [0.4, 0.5]}}, "add up to 0.9: make"),
        ({"truncation_level": "three"}, "three"),
        ({"source_model_logic_tree_file": "absent.xml"}, "No such file"),
    ],
)
def test_one_mistake_raises_one_kind_of_error(tmp_path, options, cause):
    job, kinds = write_job(tmp_path / "job", [gsim("PSV"), gsim("SA")], CURVES, **options), set()
    for command in (uhs, write, export):
        with pytest.raises(tg.InputError, match=cause) as caught:
            command(job, tmp_path / "out")
        kinds.add(caught.type)
    [kind] = kinds
    assert issubclass(kind, tg.EngineError)


@pytest.mark.real_launch
def test_folders_of_the_users_configuration_are_left_alone(tmp_path):
    """Before 3.25, the engine would add in the rates that it finds under custom_tmp."""
    shared, job = tmp_path / "shared", write_job(tmp_path / "job", [gsim("SA")], CURVES)
    (shared / "trifunac/calc_1").mkdir(parents=True)
    (shared / "trifunac/calc_1/0.hdf5").write_text("of an earlier run")
    folders = "".join(f"{name} = {shared}\n" for name in ("custom_tmp", "shared_dir"))
    (tmp_path / "openquake.cfg").write_text(f"[directory]\n{folders}")
    before = {path: path.stat().st_mtime_ns for path in [shared, *shared.rglob("*")]}
    asked = ("--periods", 1, "--kind", "SA", "--no-reference", "--format", "csv")
    header, *_, row = run(tmp_path, "trifunac", "uhs", job, *asked).stdout.splitlines()
    value = float(row.split(",")[header.split(",").index("value")])
    assert_close(point_curve("SA", 1, value), POE, 0.02)
    assert before == {path: path.stat().st_mtime_ns for path in [shared, *shared.rglob("*")]}


def test_configuration_that_cannot_be_read_is_named(tmp_path, monkeypatch):
    (tmp_path / "my.cfg").write_text("custom_tmp = /scratch\n")
    monkeypatch.setenv("OQ_CONFIG_FILE", str(tmp_path / "my.cfg"))
    with pytest.raises(tg.InputError, match="cannot read .*my.cfg .*no section headers"):
        uhs(write_job(tmp_path / "job", [gsim("SA")], CURVES))
