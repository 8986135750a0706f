"""The warnings that come from a study's values. Each states what was found, at its worst."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pandas import DataFrame, Series

from ...files.output import as_text
from ...model.errors import DataRangeWarning, Note, UsageWarning
from ...model.inputs import counted, listed
from ...model.limits import OUTSIDE_DATA, LimitName
from .. import levels
from ..design import DesignSpectrum
from .curves import Beyond
from .study import Study, percent, period_name, years_name

MOST_FROM_REFERENCE = 3.0  # as a factor, either way
_MOST_RARER = 2  # a design spectrum within this factor of a return period has much the same causes
_MOST_PERIODS_LISTED = 8
_LEAST_NAMED = 0.1  # of four limits that give over half of the hazard, one gives more than this


class _Rule(NamedTuple):
    """A warning is given if `column` of the table is over `most`."""

    limits: tuple[LimitName, ...]
    column: str
    most: float
    most_in_words: str
    cause: str  # where that share of the hazard comes from
    meaning: str = ""


_RULES = (
    _Rule(
        OUTSIDE_DATA,
        "our_outside",
        0.5,
        "over half",
        "outside the data",
        "The models are extrapolated there",
    ),
    _Rule(
        ("region",),
        "region",
        0,
        "some",
        "outside the shallow crust",
        "The models may be wrong there by a large factor",
    ),
    _Rule(
        ("long rupture",),
        "long rupture",
        0.1,
        "over a tenth",
        "beside long ruptures",
        'The models may be several times too low there, as a branch with distance = "rjb" can show',
    ),
    _Rule(("noise",), "noise", 0.5, "over half", "weak motions at long periods"),
    _Rule(
        ("derived ratios",),
        "derived ratios",
        0.5,
        "over half",
        "where the derived ratios are extrapolated",
    ),
)
CAUSES = {rule.column: rule.cause for rule in _RULES}
_DESIGN_SET = {
    "site_class": "class {}",
    "component": "{}",
    "damping": "{}% damping",
    "distribution": "{}",
}
_ADVICE = {
    levels.COARSE: "marked ~, they may be out by over 1%; a classical job.ini would refine them",
    levels.BELOW: "no level is exceeded so often; ask for a longer return period",
    levels.ABOVE: "even the highest level is exceeded more often; give the job.ini",
    levels.SATURATED: "the probability is too near 1; shorten investigation_time in the job",
    levels.UNRESOLVED: "too few digits or events are stored; give a classical job",
}
_ADVICE_ON_DESIGN = {
    levels.COARSE: "marked ~, they may be out by over 2%; a classical job.ini would give them",
    levels.BELOW: "give the job.ini, or check the unit of the design spectrum",
    levels.ABOVE: "give the job.ini",
    levels.SATURATED: _ADVICE[levels.SATURATED],
}


def limits_warned_of(rows: DataFrame) -> DataFrame:
    """With a column for each limit: whether each of these rows gets a warning that names it."""
    return DataFrame(
        {
            name: (rows[rule.column] > rule.most) & (rows[name] > min(rule.most, _LEAST_NAMED))
            for rule in _RULES
            for name in rule.limits
        }
    )


def findings(study: Study) -> Iterator[Note]:
    means = study._table[study._table["statistic"] == "mean"]
    yield from _on_reference(study, means)
    yield from _on_limits(study, means)
    yield from _on_time_span(study)
    yield from _on_statuses(study)
    if study.design_spectrum:
        yield from _on_design(study, study.design_spectrum)
        yield from _on_limits_of_design(study, means)


def _on_reference(study: Study, means: DataFrame) -> Iterator[Note]:
    over = means[means["times_apart"] > MOST_FROM_REFERENCE]
    if not over.empty:
        row = over.loc[over["times_apart"].idxmax()]
        yield Note(
            f"the spectrum differs by a factor of over {MOST_FROM_REFERENCE:g} from the reference, "
            f"{row.reference_label}, {_which(study, over, means['ratio'], ' with a reference')}. "
            f"At {_where(study, row)}, the value is {row.ratio:.3g} times the reference",
            DataRangeWarning,
            "reference",
            {"ratio": row.ratio},
        )


def _on_limits(study: Study, means: DataFrame) -> Iterator[Note]:
    is_all_ours = (means["our_share"].dropna() > 0.999).all()
    whose = "the hazard" if is_all_ours else "the hazard that Trifunac and Anderson give"
    is_warned_of = limits_warned_of(means)
    for rule in _RULES:
        named = [name for name in rule.limits if is_warned_of[name].any()]
        if not named:
            continue
        which = _which(study, means[means[rule.column] > rule.most], means[rule.column])
        by_row: dict[int, list[str]] = {}
        for name in named:
            for label, share in _shares(study, means[is_warned_of[name]], name):
                by_row.setdefault(label, []).append(share)
        sentences = [f"{rule.most_in_words} of {whose} comes from {rule.cause}, {which}"]
        for worst, shares in by_row.items():
            row = means.loc[worst]
            ours = (
                ""
                if is_all_ours
                else f"they give {percent(row.our_share)} of the hazard. Of that, "
            )
            sentences.append(f"At {_where(study, row)}, {ours}{', and '.join(shares)}")
        text = ". ".join(filter(None, [*sentences, rule.meaning]))
        yield Note(text, DataRangeWarning, "limits", {"limits": named})


def _shares(study: Study, rows: DataFrame, name: LimitName) -> Iterator[tuple[int, str]]:
    """Each side of a limit that matters, at the worst of these rows in which it does."""
    told = set()
    for label, row in rows.sort_values(name, ascending=False, kind="stable").iterrows():
        at = row["row"], row["column"], row["site"]
        for side in study.curves[row["curves"]].beyond:
            what = f"the region type {side.region_type}" if side.region_type else side.sentence
            if side.name == name and side.share[at] > _LEAST_NAMED * row[name] and what not in told:
                told.add(what)
                share, average = percent(side.share[at]), _on_average(side, at)
                yield label, f'{share} is from {what} (limit "{name}"; {average})'


def _on_average(side: Beyond, at: tuple[int, int, int]) -> str:
    """With three digits, or M 7.55 would not seem to be over 7.5."""
    if side.shown_by == "mmi":
        return f"on average intensity {side.mean_shown[at]:.3g}"
    distance = f"{side.shown_by.title()} {side.mean_shown[at]:.3g} km"
    return f"on average M {side.mean_mag[at]:.3g} at {distance}"


def _which(study: Study, over: DataFrame, among: Series, of_a_kind: str = "") -> str:
    """As in "for 3 of 30 values (site 0, site 2)"."""
    sites = study.curves[0].sites
    which = f"for {len(over)} of {counted(among.count(), 'value')}{of_a_kind}"
    if len(sites) == 1:
        return which
    names = [sites[index].short_name for index in over["site"].unique()]
    return f"{which} ({', '.join(names) if len(names) <= 10 else counted(len(names), 'site')})"


def _where(study: Study, row: Series) -> str:
    """In a design set, it also says which spectrum."""
    site, table = study.curves[0].sites[row["site"]], study._table
    means = table[(table["site"] == row["site"]) & (table["statistic"] == "mean")]
    varied = [x for x in _DESIGN_SET if means[x].nunique() > 1]
    which = ", ".join(_DESIGN_SET[x].format(as_text(row[x])) for x in varied)
    where = f"{site.name}, {period_name(study, row.period)} and {row.return_period:,.0f} years"
    return f"{where} ({which})" if which else where


def _on_time_span(study: Study) -> Iterator[Note]:
    if not (study.sources_without_rates and study.investigation_time):
        return
    cause = (
        f"source {study.sources_without_rates} is not a Poisson process, and gives probabilities "
        f"for the job's {years_name(study.investigation_time)}"
    )
    if study.time_span == study.investigation_time:
        yield Note(f"{cause}, so a return period is only another name for such a probability")
    else:
        yield Note(
            f"{cause}, so the probabilities in {years_name(study.time_span)} are an extrapolation, "
            "made as for a Poisson process",
            UsageWarning,
        )


def _on_statuses(study: Study) -> Iterator[Note]:
    unreached = np.flatnonzero(study.curves[0].is_out_of_reach())  # they have their own warning
    table = study._table[~study._table["site"].isin(unreached)]
    of_design = table[table["row"] == 0]  # it is the same at every return period
    for noun, statuses, advice_on in (
        ("value", table["status"], _ADVICE),
        ("design value", of_design["design_status"], _ADVICE_ON_DESIGN),
        ("reference's design value", of_design["reference_design_status"], _ADVICE_ON_DESIGN),
    ):
        for status, advice in advice_on.items():
            if count := int((statuses == status).sum()):
                text = f"{counted(count, noun)} with the status '{status}': {advice}"
                yield Note(text, UsageWarning, "status", {"status": status, "count": count})


def _on_design(study: Study, design: DesignSpectrum) -> Iterator[Note]:
    """What it is taken to be, and which of its spectra and periods were not compared."""
    if design.assumed:
        unread = design.title and f". The text above its header is not read: “{design.title}”"
        text = f"the design spectrum is taken to be {design.assumed}, as no column says otherwise"
        yield Note(text + unread)
    of_study = {x.oscillator_at(k) for x in study.curves for k in range(len(x.sites))}
    if None in of_study:
        yield Note(
            "the design spectrum was not compared with curves whose models differ in their damping "
            "or component, or do not state them",
            UsageWarning,
        )
    elif unlike := [str(each) for each in design.lines if each not in of_study]:
        yield Note(
            f"the design spectrum for {listed(unlike)} was not compared, since the study has no "
            "such spectrum",
            UsageWarning,
        ).with_advice("add it to `component` and `damping`, or take its rows out of the table")
    periods, passed_over = study.curves[0].periods, set[float]()
    for line in (line for each, line in design.lines.items() if each in of_study):
        passed_over |= {x for x in line.periods if not np.isclose(x, periods, 0.01).any()}
        if outside := periods[np.isnan(line.at(periods))].tolist():
            yield Note(
                f"the design spectrum has rows from {line.periods[0]:.3g} to "
                f"{line.periods[-1]:.3g} s and is never extrapolated, so it has no value at "
                + listed([period_name(study, period) for period in outside]),
                UsageWarning if len(outside) == len(periods) else None,
            )
    if names := [period_name(study, float(f"{x:.3g}")) for x in sorted(passed_over)]:
        which = listed(names)
        if len(names) > _MOST_PERIODS_LISTED:
            which = f"{len(names)} periods from {names[0]} to {names[-1]}"
        yield Note(
            f"the rows of the design spectrum at {which} were not compared",
            kind="design",
        ).with_advice("add those that the models give to `periods`")


def _on_limits_of_design(study: Study, means: DataFrame) -> Iterator[Note]:
    """Rarer motions come from other earthquakes, so a small share says little of them."""
    worst = means[means["our_outside"].notna()].groupby("site")["design_return_period"].min()
    years, longest = worst[np.isfinite(worst)].max(), study.return_periods.max()
    if years > _MOST_RARER * longest:
        yield Note(
            f"the limits of the models were checked only up to {years_name(longest)}, and the "
            "design spectrum is rarer",
            kind="design",
        ).with_advice(f"add {float(f'{years:.2g}'):.0f} to `return_periods`")
