"""The shipped tables, read by the rules of the engine's test harness.

The harness is not in the engine's wheel. Nothing here is shared with `trifunac verify`.
"""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest
from openquake.hazardlib import contexts, imt
from openquake.hazardlib.gsim import get_available_gsims
from reference import ROOT

FOLDER = ROOT / "verification_tables"
INDEX = tomllib.loads((FOLDER / "tables.toml").read_text())
PREFIXES = ("rup_", "dist_", "site_")


def as_imt(column):
    try:
        return imt.from_string(column.upper()).string
    except KeyError:
        return None


def largest_discrepancy(gsim, files):
    """In percent. One GSIM serves all the files, and the damping column is thrown away."""
    table = pd.concat(pd.read_csv(FOLDER / name) for name in files).drop(columns="damping")
    assert not table.isna().any(axis=None), "the files differ in their columns"
    assert "rup_mag" in table and any(name.startswith("dist_") for name in table)
    results = {as_imt(name): name for name in table if as_imt(name)}
    inputs = [name for name in table if name.startswith(PREFIXES)]
    assert {*inputs, *results.values(), "result_type"} == set(table)
    region = gsim.DEFINED_FOR_TECTONIC_REGION_TYPE.value
    cmaker = contexts.ContextMaker(region, [gsim], {"imtls": {name: [0] for name in results}})
    types = cmaker.new_ctx(0).dtype
    worst = 0
    for _, rupture in table.groupby([name for name in inputs if name.startswith("rup_")]):
        by_type = dict(iter(rupture.groupby("result_type")))
        assert set(by_type) == set(table.result_type)
        rows = by_type["MEAN"]
        assert all(np.array_equal(each[inputs], rows[inputs]) for each in by_type.values())
        ctx = contexts.RuptureContext()
        ctx.sids, ctx.src_id, ctx.rup_id = np.arange(len(rows)), 0, 0
        for column in inputs:
            name = column.partition("_")[2]
            values = np.array(
                rows[column].to_numpy(), types[name] if name in types.names else float
            )
            setattr(ctx, name, values[0] if column.startswith("rup_") else values)
        mean, sigma = cmaker.get_mean_stds([ctx])[:2, 0]
        for result_type, expected in by_type.items():
            found = {"MEAN": np.exp(mean), "TOTAL_STDDEV": sigma}[result_type]
            wanted = expected[[results[name] for name in cmaker.imtls]].to_numpy().T
            worst = max(worst, 100 * np.abs(found / wanted - 1).max())
    return worst


@pytest.mark.parametrize("entry", INDEX["table"], ids=lambda entry: entry["files"][0][:-9])
def test_set_obeys_the_harness(entry):
    gsim = get_available_gsims()[entry["gsim"]](**entry["arguments"])
    assert largest_discrepancy(gsim, entry["files"]) < 0.001


def test_harness_fails_another_damping():
    entry = INDEX["table"][0]
    gsim = get_available_gsims()[entry["gsim"]](**entry["arguments"] | {"damping": 2})
    assert largest_discrepancy(gsim, entry["files"]) > 10


def test_every_table_is_listed_and_derived_ones_say_so():
    entries = INDEX["table"] + INDEX["probabilities"]
    listed = [name for entry in entries for name in entry["files"]]
    assert sorted(listed) == sorted(str(p.relative_to(FOLDER)) for p in FOLDER.rglob("[KT]*.csv"))
    assert all(("_derived_" in name) == bool(re.search("1978S[AV]", name)) for name in listed)


def test_case_that_the_manual_shows():
    page = (ROOT / "docs/verification.md").read_text()
    [shown] = re.findall(r"```py\n(class .*?)```", page, re.S)
    found = []

    class BaseGSIMTestCase:
        def check(self, *files, max_discrep_percentage, **arguments):
            worst = largest_discrepancy(self.GSIM_CLASS(**arguments), files)
            found.append(worst < max_discrep_percentage)

    names = get_available_gsims() | {"BaseGSIMTestCase": BaseGSIMTestCase}
    exec(shown, names)
    names["SVTestCase"]().test_all()
    assert found == [True]
