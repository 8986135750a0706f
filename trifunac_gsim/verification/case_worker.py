"""The private process that runs known-answer cases as jobs, and reads their results."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from openquake.baselib import parallel
from openquake.commonlib import datastore, oqvalidation, readinput

from ..hazard.uniform import uniform_risk_spectra
from ..model.errors import EngineError
from ..openquake.support import RENAMED_OPTIONS, RENAMED_VALUES
from ..runtime.engine_types import DataStore
from ..runtime.known_answers import (
    Case,
    Outcome,
    Series,
    copy_inputs_of_cases,
    without_values,
    write_job_file,
)
from ..runtime.private_engine import cause_of, report_progress, run_job, serve

Values = list[list[float]]  # for each series of a case


def _calculation(job_ini: Path) -> DataStore:
    """The datastore of a job that has run."""
    return datastore.read(run_job(readinput.get_params(str(job_ini))))


def _curves(job_ini: Path, answers: list[Series]) -> Values:
    """The mean probability of exceeding each level."""
    with _calculation(job_ini) as dstore:
        levels, poes = dstore["oqparam"].imtls, dstore["hcurves-stats"][:, 0]
    imts = list(levels)
    return [
        np.interp(each.at, levels[each.imt], poes[each.site, imts.index(each.imt)]).tolist()
        for each in answers
    ]


def _fields(job_ini: Path, answers: list[Series]) -> Values:
    """Exceedances of each level: their share of a scenario's fields, or their number in an SES."""
    with _calculation(job_ini) as dstore:
        job, fields = dstore["oqparam"], dstore.read_df("gmf_data")
    is_scenario = job.calculation_mode == "scenario"
    draws = job.number_of_ground_motion_fields if is_scenario else job.ses_per_logic_tree_path
    found = []
    for each in answers:
        column = each.imt if each.imt in fields else f"gmv_{list(job.imtls).index(each.imt)}"
        motions = fields[column][fields["sid"] == each.site]
        found.append([float((motions > level).sum() / draws) for level in each.at])
    return found


def _disaggregation(job_ini: Path, answers: list[Series]) -> Values:
    """The probability of exceedance from each magnitude, in the last branch, for the one IMT."""
    with _calculation(job_ini) as dstore:
        edges, shares = dstore["disagg-bins/Mag"][:], dstore["disagg-rlzs/Mag"][:]
        last_branch = dstore["best_rlzs"][:].argmax(axis=1)  # each site has its own order
    return [
        shares[each.site, np.digitize(each.at, edges) - 1, 0, 0, last_branch[each.site]].tolist()
        for each in answers
    ]


def _exported_spectra(job_ini: Path, answers: list[Series]) -> Values:
    """The engine's CSV file of uniform hazard spectra, at the job's one probability."""
    from openquake.calculators.export import export  # if it moves, only this case fails

    with _calculation(job_ini) as dstore:
        dstore.export_dir = str(job_ini.parent)
        [file] = export(("uhs/mean", "csv"), dstore)
    table = pd.read_csv(file, comment="#").rename(columns=lambda name: name.split("~")[-1])
    return [
        [float(table[f"{each.imt}({period})"][each.site]) for period in each.at] for each in answers
    ]


def _extracted_spectra(job_ini: Path, answers: list[Series]) -> Values:
    """The same spectra, as the engine gives them to its plots and to other programs."""
    from openquake.calculators.extract import extract  # if it moves, only this case fails

    with _calculation(job_ini) as dstore:
        spectra = extract(dstore, "uhs?kind=mean")["mean"]
    [poe] = spectra.dtype.names
    return [
        [float(spectra[poe][f"{each.imt}({period})"][each.site]) for period in each.at]
        for each in answers
    ]


def _uniform_risk(job_ini: Path, answers: list[Series]) -> Values:
    """What trifunac uhs gives for 10% in 50 years."""
    kind, periods = answers[0].imt, answers[0].at
    table = uniform_risk_spectra(
        job_ini, kind, periods=periods, poes=0.1, time_span=50, reference=False
    ).to_frame()
    return [table["value"][table["site_id"] == each.site].tolist() for each in answers]


READERS: dict[str, Callable[[Path, list[Series]], Values]] = {
    "curves": _curves,
    "fields": _fields,
    "events": _fields,
    "disaggregation": _disaggregation,
    "exported spectra": _exported_spectra,
    "extracted spectra": _extracted_spectra,
    "uniform risk": _uniform_risk,
}


def write_job(job: dict[str, str], path: Path) -> Path:
    """With the names that this engine has for the options."""
    options = {}
    for name, value in job.items():
        if name in RENAMED_OPTIONS and hasattr(oqvalidation.OqParam, RENAMED_OPTIONS[name]):
            name = RENAMED_OPTIONS[name]
        options[name] = RENAMED_VALUES.get(name, value)
    return write_job_file(options, path)


def _run(case: Case, folder: Path) -> Outcome:
    try:
        job = dict(case.job)
        if case.parent:
            with _calculation(write_job(case.parent, folder / "parent.ini")) as dstore:
                job["hazard_calculation_id"] = str(dstore.calc_id)
        job_ini = write_job(job, folder / f"{case.name}.ini")
        return Outcome(case, READERS[case.result](job_ini, case.answers))
    except (Exception, SystemExit) as error:  # whatever stops one case, the others must run
        parallel.Starmap.shutdown()
        # Whoever reports the case says what to do about an engine that has changed.
        cause = error.cause if isinstance(error, EngineError) else cause_of(error)
        return without_values(case, cause)


def _run_all(cases: list[Case], scratch: Path) -> list[Outcome]:
    folder = copy_inputs_of_cases(scratch / "cases")
    outcomes = []
    for number, case in enumerate(cases, 1):
        report_progress(f"case {number} of {len(cases)}: {case.name}")
        outcomes.append(_run(case, folder))
    return outcomes


if __name__ == "__main__":
    serve(_run_all)
