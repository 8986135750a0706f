"""Uniform-risk spectra for people: for each site, a row a period and a column a return period."""

from typing import TYPE_CHECKING

import click

from .._version import __version__
from ..hazard import crossing
from .printing import as_text

if TYPE_CHECKING:
    from ..hazard.risk_spectra import UniformRiskSpectra

ADVICE = {
    crossing.COARSE: "marked ~, they may be out by over 1%; a classical job.ini would refine them",
    crossing.BELOW: "no level is exceeded so often; ask for a longer return period",
    crossing.ABOVE: "even the highest level is exceeded more often; give the job.ini",
    crossing.SATURATED: "the probability is too near 1; shorten investigation_time in the job",
    crossing.UNRESOLVED: "too few digits or events are stored; give a classical job",
}


def show_by_site(result: "UniformRiskSpectra") -> None:
    from pandas import DataFrame

    from ..hazard.curves import site_name
    from ..hazard.range_advice import summary_line

    first = result.curves[0]
    engine = f", OpenQuake engine {result.engine_version}" if result.engine_version else ""
    checksum = f", checksum {result.checksum}" if result.checksum else ""
    click.echo(f"trifunac-gsim {__version__}{engine}{checksum}")
    found = [
        [each.crossings(1 / years) for years in result.return_periods] for each in result.curves
    ]
    for site in range(len(first.sites)):
        for curves, by_return_period in zip(result.curves, found, strict=True):
            kind = f"{result.kind}{' (derived)' * curves.derived} in {result.unit}"
            statistic = curves.statistic + f" ({curves.branch})" * bool(curves.branch)
            component = curves.sites[site].component
            click.echo(f"\n{site_name(curves, site)}: {statistic}")
            click.echo(f"{kind}, {curves.damping}% damping, {component}, {curves.distribution}")
            if "rjb" in curves.distance:
                click.echo("with our own distance, max(Rjb, 20 km), which never counts as too near")
            if line := summary_line(curves, site):
                click.echo(line)
            table = {"period (s)": [f"{period:g}" for period in curves.periods]}
            for years, by_period in zip(result.return_periods, by_return_period, strict=True):
                cells = [_cell(each.value[site], each.status[site]) for each in by_period]
                table[f"{round(years, 1) or years:,.12g} years"] = cells
            click.echo(DataFrame(table).to_string(index=False))


def _cell(value: float, status: str) -> str:
    if status == crossing.OK:
        return as_text(value)
    return f"~{as_text(value)}" if status == crossing.COARSE else "-"
