"""Redraw docs/evidence.md, its tables and its figures: python docs/evidence.py FOLDER

It needs the engine. FOLDER holds these files, at any depth. None may be shipped with this package.

records.csv
    With its accelerograms beside it: the PEER NGA-West2 records whose
    numbers are in trifunac_gsim/model/data/ratios.csv, listed as
    docs/refitting.md describes, with a column year. PEER gives them to anyone with an account.
NZdatabase_flatfile_PSA_05pc.csv, and those of 02pc, 10pc and 20pc
    GeoNet's flatfiles, from the GitHub repository GeoNet/data.
nga_w2_selected.csv, egsim_test_flatfile.csv
    Californian rows of the NGA-West2 flatfile, and eGSIM's test flatfile of Türkiye in 2023.
esm_balkans.csv
    An extract of the ESM flatfile, from the repository GEMScienceTools/oq-mbtk.
pairs_california.csv, pairs_atlas.csv, pairs_europe_emsc.csv, northridge_nga.csv
    Stations with their nearest observed intensity. docs/intensity_pairs.py writes these.
"""

import io
import re
import shlex
import subprocess
import sys
import warnings
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import trifunac_gsim as tg
from trifunac_gsim.fit.dataset import Dataset
from trifunac_gsim.fit.load import load_dataset
from trifunac_gsim.fit.metadata import Choices
from trifunac_gsim.model.derived import distance_from_rjb
from trifunac_gsim.model.kamiyama import MOTIONS
from trifunac_gsim.model.units import Array, Values, conversion
from trifunac_gsim.plots.paper import log_axes
from trifunac_gsim.plots.sheet import Sheet

DOCS = Path(__file__).parent
PERIODS = (0.3, 1, 3)

_NEW_ZEALAND = "NZdatabase_flatfile_PSA_05pc.csv --where TectClass=Crustal --where Repi_km<=200"
_PAIRS = "--scaling intensity --site-class 0 --where component=horizontal --where intensity>=4"
_PAIRS += " --where shakemap_flags=|Outlier"
# Each set of records, with its arguments to `trifunac residuals`.
BY_MAGNITUDE = {
    "PEER, to 1971": "records.csv --where year<=1971",
    "PEER, after 1971": "records.csv --where year>1971",
    "New Zealand, M ≥ 6": f"{_NEW_ZEALAND} --where Mw>=6",
    "New Zealand, M < 6": f"{_NEW_ZEALAND} --where Mw<6",
    "Balkans, M < 6": "esm_balkans.csv --where mw<6 --where epi_dist<=200",
}
BY_INTENSITY = {
    "Northridge, MMI": "northridge_nga.csv --intensity-column mmi_dewey --component horizontal "
    "--where mmi_dewey_km<=3",
    "California, DYFI": f"pairs_california.csv {_PAIRS}",
    "Worldwide, DYFI": f"pairs_atlas.csv {_PAIRS} --where intensity_kind=DYFI",
    "Europe, EMSC": f"pairs_europe_emsc.csv {_PAIRS}",
}
# Flatfiles that have both distances, each with its column of Repi and of Rjb, and other tests.
WITH_RJB = {
    "nga_w2_selected.csv": ("EpiD (km)", "Joyner-Boore Dist. (km)"),
    "NZdatabase_flatfile_PSA_05pc.csv": ("Repi_km", "Rjb_km", "TectClass=Crustal"),
    "esm_balkans.csv": ("epi_dist", "jb_dist"),
    "egsim_test_flatfile.csv": ("repi", "rjb"),
}
RJB_GROUPS = {
    "M ≥ 6.5, Rjb ≤ 10, Repi ≥ 40": "mag >= 6.5 and rjb <= 10 and repi >= 40",
    "M ≥ 6.5, Repi ≤ 20": "mag >= 6.5 and repi <= 20",
    "M ≥ 6.5, Rjb 20 to 50": "mag >= 6.5 and 20 < rjb <= 50",
    "M < 5, Rjb < 10": "mag < 5 and rjb < 10",
}
RJB_PERIODS = (0.1, 0.3, 1, 3)
# The figure by magnitude and distance pools the same flatfiles.
MAGNITUDE_EDGES, DISTANCE_EDGES_KM = (4, 5, 6, 6.8, 7.5), (0, 20, 50, 100, 200)
ALL_PERIODS = (0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5, 7.5)
LEAST_RECORDS = 10


def residuals(folder: Path, arguments: str) -> pd.DataFrame:
    name, *options = shlex.split(arguments)
    if name == "records.csv":
        options += ["--periods", "0.04,0.1,0.2,0.3,0.5,1,2,3,5,7.5"]
    command = [sys.executable, "-m", "trifunac_gsim", "residuals", next(folder.rglob(name))]
    output = subprocess.check_output([*command, *options, "--format", "csv"], text=True)
    frame = pd.read_csv(io.StringIO(output)).set_index("period")
    frame["bias"] = frame["event_bias_log10"].fillna(frame["bias_log10"])
    return frame[frame["records"] >= 20]


def table(found: dict[str, pd.DataFrame]) -> str:
    columns = ["Records", "Number", "Earthquakes", "Bias at 0.3 s", "1 s", "3 s", "Error"]
    rows = [[*columns, "Between", "Within", "Rayleigh", "Lognormal"]]
    for name, frame in found.items():
        at_1, at_3 = frame.loc[1], frame.loc[3]
        scatters = at_1[["event_bias_error", "between_log10", "within_log10"]]
        row = [name, f"{at_1['records']:,}", f"{np.nan_to_num(at_1['earthquakes'], nan=1):.0f}"]
        row += [f"{frame.loc[period, 'bias']:+.2f}".replace("-", "−") for period in PERIODS]
        row += ["" if np.isnan(value) else f"{value:.2f}" for value in scatters]
        row += [f"{at_3[f'scaled_above_99_{shape}']:.1%}" for shape in ("rayleigh", "lognormal")]
        rows.append(row)
    return as_markdown(rows)


def as_markdown(rows: list[list[str]]) -> str:
    header, *lines = (f"| {' | '.join(row)} |\n" for row in rows)
    return header + "|---" * len(rows[0]) + "|\n" + "".join(lines)


def read(
    folder: Path, name: str, periods: Values = 1, kinds: str = "PSV", **chosen: object
) -> Dataset:
    at = np.atleast_1d(periods)
    return load_dataset(
        next(folder.rglob(name)), kinds.split(), np.array([5.0]), at, Choices(**chosen)
    )


def log10_excess(data: Dataset, distance_km: Array, periods: Values) -> Array:
    """Observed over the published PSV, by (record, period)."""
    scenario = {"mag": data["mag"], "repi": distance_km, "site_class": data["s"]}
    model = tg.spectrum(**scenario, damping=data.dampings[0], periods=periods)
    observed = data.spectra["PSV"][:, 0, np.isin(data.periods, periods)]
    return (np.log(observed) - model.mean_ln) / np.log(10)


def distance_table(folder: Path) -> str:
    frames = []
    for name, (repi, rjb, *tests) in WITH_RJB.items():
        where = [f"{repi}>=0", f"{rjb}>=0", *tests]
        data, by_rjb = (read(folder, name, where=where, distance=each) for each in ("repi", "rjb"))
        frame = pd.DataFrame({"mag": data["mag"], "repi": data["repi"], "rjb": by_rjb["rjb"]})
        frame["event"] = [f"{name} {each}" for each in data["event"]]
        rules = {"Repi": data["repi"], "Rjb": by_rjb["rjb"]}
        rules["max(Rjb, 20)"] = distance_from_rjb(by_rjb["rjb"])
        for rule, distance_km in rules.items():
            frame[rule] = list(log10_excess(data, distance_km, RJB_PERIODS))
        frames.append(frame[data["v"] == 0])
    records = pd.concat(frames)
    print(len(records), "horizontal records have both distances")
    rows = [["Records", "Number", "Earthquakes", *rules]]
    for name, test in RJB_GROUPS.items():
        group = records.query(test)
        print(name, dict(group["event"].str.split().str[0].value_counts()))
        rows.append([name, str(len(group)), str(group["event"].nunique())])
        for excess in (np.array(group[rule].tolist()) for rule in rules):
            bias, rms = np.nanmean(excess), np.sqrt(np.nanmean(excess**2))
            rows[-1].append(f"{bias:+.2f}, {rms:.2f}".replace("-", "−"))
    return as_markdown(rows)


def print_damping_ratios(folder: Path) -> None:
    periods, where = (0.1, 0.2, 0.3, 0.5, 1, 2, 3), ["TectClass=Crustal", "Repi_km<=200", "Mw>=5"]
    excess = {}
    for damping in (2, 5, 10, 20):
        data = read(folder, f"NZdatabase_flatfile_PSA_{damping:02}pc.csv", where=where)
        excess[damping] = log10_excess(data, data["repi"], periods)
    print(f"Ratio to 5% damping, log10 (observed / model), {len(data)} records at {periods} s:")
    for damping in (2, 10, 20):
        print(damping, np.nanmean(excess[damping] - excess[5], axis=0).round(3))


def print_vertical_ratios(folder: Path) -> None:
    """What the older records say of our derived vertical SV and PGA."""
    periods = np.array([0.04, 7.5])
    data = read(folder, "records.csv", periods, "PSV SV SA", where=["year<=1971"])
    is_vertical = data["v"] == 1
    ratio = np.log10(data.spectra["SV"] / data.spectra["PSV"])[:, 0]
    change = np.nanmean(ratio[~is_vertical], axis=0) - np.nanmean(ratio[is_vertical], axis=0)
    print(f"e of SV less e of PSV at {periods} s, in records to 1971: {change.round(2)}")
    psa = data.spectra["PSV"][:, 0, 0] * conversion("PSA", periods[0])
    ratio = (data["pga"] / psa)[is_vertical]
    print(f"Their vertical PGA over PSA(0.04 s): median {np.median(ratio):.2f}", end=", ")
    print(f"geometric mean {np.exp(np.log(ratio).mean()):.2f}")


def print_kamiyama_bias(folder: Path) -> None:
    """Each record's Fourier amplitude is its rms over an octave about the period."""
    periods, excess = np.array([0.1, 0.3, 1, 3]), {motion: [] for motion in MOTIONS}
    for path in sorted(folder.rglob("*.AT2")):
        estimate = tg.peaks(record=path)
        for motion in MOTIONS if estimate.has_central_periods else ():
            at, amplitudes = estimate.recorded.fourier_spectrum(motion)
            octaves = (np.abs(np.log2(at / period)) <= 0.5 for period in periods)
            observed = [np.sqrt(np.mean(amplitudes[octave] ** 2)) for octave in octaves]
            excess[motion].append(np.log10(observed / estimate.fourier_spectrum(motion, periods)))
    print(f"Kamiyama's spectra, log10 (observed / model) at {periods} s:")
    for motion, values in excess.items():
        print(motion, len(values), np.nanmean(values, axis=0).round(2))


def draw_biases(found: dict[str, pd.DataFrame]) -> None:
    sheet = Sheet(None, 2, size=(4.4, 4.2))
    sheet.panels[1].sharey(sheet.panels[0])
    for index, (name, frame) in enumerate(found.items()):
        axes, bias, error = sheet.panels[name in BY_INTENSITY], frame.bias, frame.event_bias_error
        axes.plot(frame.index, bias, color=f"C{index}", label=name)
        axes.fill_between(frame.index, bias - error, bias + error, color=f"C{index}", alpha=0.15)
    titles = ("Equation (1), by magnitude", "Equation (2), by observed intensity")
    for axes, title in zip(sheet.panels, titles, strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(title=title, ylim=(-1.3, 0.6))
        log_axes(axes, "Mean of log10 (observed / model)", log_y=False)
        axes.legend(fontsize=9, loc="lower left")
    sheet.finish(DOCS / "img/bias.png")


def pooled_residuals(folder: Path) -> pd.DataFrame:
    """A row for each horizontal record and period, of the flatfiles in WITH_RJB."""
    frames = []
    for name, (_, _, *tests) in WITH_RJB.items():
        data = read(folder, name, where=tests)
        periods = np.intersect1d(ALL_PERIODS, data.periods)
        frame = pd.DataFrame(log10_excess(data, data["repi"], periods), columns=periods)
        frame = frame.assign(mag=data["mag"], repi=data["repi"], event=data["event"], file=name)
        frames.append(frame[data["v"] == 0].melt(["mag", "repi", "event", "file"], None, "period"))
    return pd.concat(frames).dropna()


def draw_bias_by_scenario(folder: Path) -> None:
    """A panel for each range of magnitude, and a line for each range of distance."""
    records = pooled_residuals(folder)
    records["mag"] = pd.cut(records["mag"], MAGNITUDE_EDGES, include_lowest=True, labels=False)
    records["repi"] = pd.cut(records["repi"], DISTANCE_EDGES_KM, labels=False)
    cells = records.groupby(["mag", "repi", "period"]).agg(
        bias=("value", "mean"), records=("value", "size"), earthquakes=("event", "nunique")
    )
    cells = cells[cells["records"] >= LEAST_RECORDS]
    print(cells.query("period in (0.2, 1, 7.5)").round(2).unstack().to_string())
    sheet = Sheet(None, len(MAGNITUDE_EDGES) - 1, 2, (4.4, 3.3))
    for (m, r), line in cells.groupby(["mag", "repi"]):
        label = "{} to {} km".format(*DISTANCE_EDGES_KM[int(r) :])
        periods = line.index.get_level_values("period").astype(float)
        sheet.panels[int(m)].plot(periods, line["bias"], ".-", color=f"C{int(r)}", label=label)
    for m, axes in enumerate(sheet.panels):
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set(
            title="M {:g} to {:g}".format(*MAGNITUDE_EDGES[m:]), ylim=(-1.5, 1), xlim=(0.04, 9)
        )
        log_axes(axes, "Mean of log10 (observed / model)", log_y=False)
    sheet.panels[-1].legend(fontsize=9, title="Epicentral distance", loc="lower left", ncols=2)
    sheet.entitle("Equation (1): above the black line, the model is too low")
    sheet.finish(DOCS / "img/bias-by-scenario.png")


def print_doubtful_records(folder: Path) -> None:
    """How much two rows of the first table depend on a few records."""
    without = residuals(folder, "records.csv --where year<=1971 --where rsn!=2")
    print(f"To 1971 without RSN 2, the bias at 1 s is {without.loc[1, 'bias']:+.2f}")
    name, *options = shlex.split(BY_INTENSITY["Worldwide, DYFI"])
    where = [test for flag, test in pairwise(options) if flag == "--where"]
    data = read(folder, name, scaling="intensity", site_class=0, where=where)
    has_1_s = np.isfinite(data.spectra["PSV"][:, 0, data.periods == 1]).ravel()
    print("Worldwide, DYFI, at 1 s:", pd.Series(data["event"][has_1_s]).value_counts().to_string())


def print_band_of_sa() -> None:
    model = tg.spectrum("SA", mmi=7, site_class=0)
    widths = model.at_confidence(0.9) / model.at_confidence(0.1)
    print(
        f"The band of SA by intensity, p from 0.1 to 0.9: {widths.min():.1f} to {widths.max():.1f}"
    )


def ln_means(mag: Values, distance_km: Values) -> Array:
    """By (GSIM, period, scenario), for a strike-slip point at 10 km under alluvium."""
    from openquake.hazardlib import contexts, valid

    names = ("TrifunacAnderson1978PSVVs30", "TrifunacAnderson1978PSVMMIVs30", "BooreEtAl2014")
    cmaker = contexts.simple_cmaker(list(map(valid.gsim, names)), ["SA(0.3)", "SA(1.0)"])
    ctx = cmaker.new_ctx(np.broadcast(mag, distance_km).size)
    ctx.mag, ctx.rake, ctx.vs30 = mag, 0, 300
    ctx.repi = ctx.rjb = distance_km
    ctx.rrup = np.hypot(distance_km, 10)
    return cmaker.get_mean_stds([ctx], split_by_mag=False)[0]


def draw_scaling() -> None:
    labels = ("Equation (1)", "Equation (2) with AllenEtAl2012", "BooreEtAl2014")
    mags, distances = np.linspace(4, 8.5, 46), np.geomspace(5, 300, 60)
    sheet = Sheet(None, 4, 2, (4.4, 3.3))
    by_mag, by_distance = (np.exp(ln_means(*each)) for each in ((mags, 20), (6.5, distances)))
    for row, period in enumerate(("0.3", "1")):
        left, right = sheet.panels[2 * row : 2 * row + 2]
        for index, label in enumerate(labels):
            left.plot(mags, by_mag[index, row], label=label)
            right.plot(distances, by_distance[index, row])
        log_axes(right, f"PSA at {period} s (g)", "Epicentral distance (km), at M 6.5")
        left.set(yscale="log", xlabel="Magnitude, at 20 km", ylabel=right.get_ylabel())
        left.yaxis.set_major_formatter("{x:g}")
        left.grid(color="0.85", linewidth=0.6)
    sheet.panels[0].legend(fontsize=9)
    sheet.entitle("Geometric means on alluvium (Vs30 = 300 m/s), horizontal, 5% damping")
    sheet.finish(DOCS / "img/scaling.png")
    means = ln_means(7.5, 20)[:, :, 0]
    print("At M 7.5 and 20 km, (1) over (2) at 0.3 and 1 s:", np.exp(means[0] - means[1]))
    print("and (1) over BooreEtAl2014:", np.exp(means[0] - means[2]))


if __name__ == "__main__":
    warnings.simplefilter("ignore", tg.DataRangeWarning)
    folder, sets = Path(sys.argv[1]), BY_MAGNITUDE | BY_INTENSITY
    found = {name: residuals(folder, arguments) for name, arguments in sets.items()}
    page, tables = DOCS / "evidence.md", iter([table(found), distance_table(folder)])
    of_records = re.compile(r"^\| Records .*\n(\|.*\n)+", re.M)  # The other tables explain columns.
    text = of_records.sub(lambda _: next(tables), page.read_text("utf-8"))
    page.write_text(text, "utf-8")
    print(pd.concat(found).filter(regex="^(bias$|skew|share|scaled_|per_.*[^r]$)").to_string())
    draw_biases(found)
    draw_bias_by_scenario(folder)
    print_doubtful_records(folder)
    print_band_of_sa()
    draw_scaling()
    print_damping_ratios(folder)
    print_vertical_ratios(folder)
    print_kamiyama_bias(folder)
