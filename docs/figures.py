"""Redraw the manual's figures and print its statistics: python docs/figures.py records.csv

The CSV lists the PEER records, with the files beside it; evidence.py says where to get them. This
needs the engine, and takes some minutes. img/verification.png is not drawn here: it is a picture of
a part of `trifunac verify --report` in a browser.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
from pandas import DataFrame
from scipy.special import ndtr

import trifunac_gsim as tg
from trifunac_gsim.fit.dataset import Dataset
from trifunac_gsim.fit.load import load_dataset
from trifunac_gsim.fit.metadata import Choices
from trifunac_gsim.fit.refit import PERIODS, refit_dataset
from trifunac_gsim.model.coefficients import DAMPINGS
from trifunac_gsim.model.kamiyama import MOTIONS
from trifunac_gsim.model.relation import Relation
from trifunac_gsim.model.units import conversion
from trifunac_gsim.plots.paper import log_axes
from trifunac_gsim.plots.sheet import Sheet
from trifunac_gsim.scenario.peak_values import SPECTRUM_UNITS

IMAGES = Path(__file__).parent / "img"
EXAMPLES = Path(__file__).parents[1] / "examples"


def report_examples(folder: Path) -> None:
    sheet = Sheet(None, 4, 2, (4.6, 4.2))
    panels = sheet.panels
    cases = (("RSN77_*", 9.1, 2, "X"), ("RSN6_*", 15, 0, "VIII"))
    for row, (pattern, repi, s, mmi) in enumerate(cases):
        files = [path for path in sorted(folder.glob(pattern)) if path.stem[-1].isdigit()]
        for column, source in enumerate(({"mag": 6.4, "repi": repi}, {"mmi": mmi})):
            model = tg.spectrum(**source, site_class=s, periods=PERIODS, length_unit="in")
            comparison = tg.compare(files, model)
            comparison.plot(tripartite=True, ax=panels[2 * row + column])
    sheet.finish(IMAGES / "report-examples.png")


def ratios_by_both_routes(data: Dataset) -> None:
    fits = {kind: refit_dataset(data, kind) for kind in ("PSV", "SV", "SA")}
    fits["PSV"].plot(IMAGES / "refit.png")
    print(fits["PSV"].notes, fits["PSV"].validate(), sep="\n")
    print(refit_dataset(data, "PSV", "report").validate())
    scenario = np.array([6.5]), np.array([30.0]), 0, 0
    near = (abs(data["mag"] - 6.5) <= 0.5) & (abs(data["repi"] - 30) <= 15) & (data["v"] == 0)

    def mean_ln(relation: str, kind: str, damping: float, refitted: bool) -> np.ndarray:
        model = Relation(relation, "magnitude", damping, fits[relation].table if refitted else None)
        return model.ordinates([(kind, t) for t in PERIODS]).mean_by_magnitude(*scenario)[:, 0]

    sheet = Sheet(None, 2, size=(4.5, 3.8))
    panels = sheet.panels
    for axes, kind, base in zip(panels, ("SV", "SA"), ("PSV", "PSA"), strict=True):
        for damping, colour in ((5, "C0"), (20, "C1")):
            derived, direct = (
                np.exp(mean_ln(kind, kind, damping, refit) - mean_ln("PSV", base, damping, refit))
                for refit in (False, True)
            )
            recorded = np.log10(
                data.spectra[kind] / data.spectra["PSV"] / conversion(base, PERIODS)
            )
            recorded = recorded[near, DAMPINGS.tolist().index(damping), ::9]
            axes.plot(PERIODS, derived, color=colour, label=f"derived, {damping}%")
            axes.plot(PERIODS, direct, "--", color=colour, label=f"direct refits, {damping}%")
            axes.plot(PERIODS[::9], 10 ** np.nanmean(recorded, axis=0), "o", color=colour)
            print(
                kind, damping, "largest gap between the routes", np.abs(direct / derived - 1).max()
            )
        log_axes(axes, f"{kind}/{base}", log_y=False)
        axes.legend(fontsize=8)
    sheet.entitle("M 6.5, 30 km, alluvium, horizontal. Dots: records of M 6 to 7 at 15 to 45 km")
    sheet.finish(IMAGES / "ratios.png")


def kamiyama_figures() -> None:
    sheet = Sheet(None, 4, 2, (4.4, 3.4))
    panels = sheet.panels
    mags, periods = np.linspace(5, 8, 13), np.geomspace(0.02, 20, 200)
    for count, motion in enumerate(MOTIONS):
        lower, point, upper = np.transpose(
            [tg.peaks(mag=m, rhypo=0).central_periods[motion] for m in mags]
        )
        panels[0].fill_between(mags, lower, upper, alpha=0.25)
        panels[0].plot(mags, point, label=motion)
        axes = panels[count + 1]
        for mag in (5, 6, 7, 8):
            axes.plot(
                periods,
                tg.peaks(mag=mag, rhypo=0).fourier_spectrum(motion, periods),
                label=f"M {mag}",
                color=str((8 - mag) / 4.5),
            )
        log_axes(axes, f"Fourier amplitude ({SPECTRUM_UNITS[motion]})")
        axes.set_title(f"After Figure 12: {motion}")
        axes.legend(fontsize=8)
    panels[0].set(
        yscale="log", xlabel="JMA magnitude", ylabel="Central period (s)", title="After Figure 8"
    )
    panels[0].legend(fontsize=8)
    sheet.finish(IMAGES / "kamiyama.png")


def central_periods_inside(folder: Path) -> None:
    inside = []
    for path in sorted(folder.glob("*.AT2")):
        try:
            frame = tg.peaks(record=path).to_frame().set_index("motion")
            inside.append(
                frame["period_recorded"].between(frame["period_lower"], frame["period_upper"])
            )
        except tg.InputError as error:
            print(error)
    print(len(inside), "records; share inside the bounds:", DataFrame(inside).mean(), sep="\n")


def simulated_flatfile() -> None:
    random, earthquakes, each = np.random.default_rng(1978), 20, 10
    event = np.repeat(np.arange(earthquakes), each)
    scenarios = {
        "mag": random.uniform(4.5, 7.5, earthquakes).round(1)[event],
        "repi": random.uniform(20, 200, len(event)).round(),
        "site_class": random.integers(0, 3, len(event)),
        "component": random.choice(["H", "V"], len(event)),
    }
    periods = [0.05, 0.1, 0.14, 0.2, 0.3, 0.4, 0.55, 0.75, 1, 1.4, 2, 3, 5]
    shape = (len(event), len(periods))
    epsilon = 0.6 * random.normal(size=earthquakes)[event, None] + 0.8 * random.normal(size=shape)
    psv = tg.spectrum(**scenarios, periods=periods).quantile(ndtr(epsilon))
    spectra = {f"PSV({period})": values for period, values in zip(periods, psv.T, strict=True)}
    table = DataFrame({"event_id": event} | scenarios | {"damping": 5} | spectra)
    with open(EXAMPLES / "simulated.csv", "w", newline="") as file:
        file.write("# These are not records. They are drawn at random from Table II, in cm/s.\n")
        table.to_csv(file, index=False, float_format="%.3g", lineterminator="\n")


def uniform_risk() -> None:
    job = EXAMPLES / "job_psv.ini"
    tg.uniform_risk_spectra(job, sites=0, return_periods=2475).plot(IMAGES / "uhs.png")


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.DataRangeWarning)
    listing = Path(sys.argv[1])
    report_examples(listing.parent)
    simulated_flatfile()
    uniform_risk()
    kamiyama_figures()
    central_periods_inside(listing.parent)
    ratios_by_both_routes(load_dataset(listing, ("PSV", "SV", "SA"), DAMPINGS, PERIODS, Choices()))
