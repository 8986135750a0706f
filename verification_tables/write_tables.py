"""Write the verification tables: python verification_tables/write_tables.py [FOLDER]

On purpose this shares no code with the package. It is scalar, uses the standard library alone,
and takes its moments from the quantile function where the package integrates the density.
It reads the same tables of coefficients, and applies the errata on its own.
"""

import csv
import itertools
import math
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

HERE = Path(__file__).resolve().parent
DATA = HERE.parent / "trifunac_gsim" / "model" / "data"

NODES = [0.04 * 187.5 ** (k / 10) for k in range(11)]
PERIODS = [0.04, 0.05, round(NODES[2], 6), 0.2, 0.3, round(NODES[5], 6), 1.0, 2.0, 3.0, 6.0, 7.5]
DAMPINGS = [0, 2, 5, 7, 10, 20]
SITES = [{"site_siteclass": s, "site_component": v} for s in (0, 1, 2) for v in "HV"]
MAG_AND_KM = [(3.5, 0), (4.4, 7.5), (5.3, 75), (6.4, 15), (7.2, 333), (7.9, 590), (8.8, 650)]

Case = dict[str, float | str | int]


def read(name: str) -> list[dict[str, str]]:
    with open(DATA / name, encoding="utf-8") as file:
        return list(csv.DictReader(line for line in file if line[0] != "#"))


TABLE_1 = [
    (float(r["repi_km"]), float(r["minus_log10_a0"])) for r in read("table_1_attenuation.csv")
]
TABLE_2, TABLE_4, RATIOS = map(
    read, ("table_2_magnitude.csv", "table_4_intensity.csv", "ratios.csv")
)
ERRATA = {(2, 4): {"alpha": 2.642}, (10, 5): {"a": 0.966}}


def between(x: float, points: Sequence[tuple[float, float]]) -> float:
    (x0, y0), (x1, y1) = next((p for p in itertools.pairwise(points) if x <= p[1][0]), points[-2:])
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


@cache
def moments_of_x(n: float) -> tuple[float, float]:
    """Integrate the inverse of equation (3) over the probability 1/(1 + exp(-t))."""
    first = second = 0.0
    for step in range(-600, 601):
        ln_p = -math.log1p(math.exp(-step / 20))
        x = math.log(-math.log(-math.expm1(ln_p / n)))
        weight = math.exp(2 * ln_p - step / 20) / 20
        first, second = first + weight * x, second + weight * x * x
    return first, math.sqrt(second - first**2)


def intensity(case: Case) -> tuple[float, float]:
    """As given, or by Allen, Wald and Worden (2012) for rupture distance."""
    if "site_mmi" in case:
        return float(case["site_mmi"]), 0.0
    mag, rrup = float(case["rup_mag"]), float(case["dist_rrup"])
    spread = math.hypot(rrup, 1 + 0.813 * math.exp(mag - 5))
    return 3.950 + 0.913 * mag - 1.107 * math.log(spread), 0.72 + 0.23 / (1 + (rrup / 44.7) ** 2)


def psv_at_node(case: Case, damping: int, node: int) -> tuple[float, float, float]:
    """Mean and sigma of log10 PSV in in/s, and the sigma that the intensity adds."""
    table = TABLE_2 if "dist_repi" in case else TABLE_4
    row = [r for r in table if int(r["damping"]) == damping][node]
    c = {name: float(value) for name, value in row.items()}
    if table is TABLE_4:
        c |= ERRATA.get((damping, node), {})
    x_mean, x_sigma = moments_of_x(c["n"])
    sigma = abs(c["a"]) * x_sigma / c["alpha"]
    common = c["a"] * (x_mean - c["beta"]) / c["alpha"] + c["c"]
    common += c["d"] * float(case["site_siteclass"]) + c["e"] * (case["site_component"] == "V")
    if table is TABLE_4:
        mmi, mmi_sigma = intensity(case)
        return common + c["b"] * mmi, sigma, c["b"] * mmi_sigma
    mag, repi = float(case["rup_mag"]), float(case["dist_repi"])
    b, f = c["b"], c["10f"] / 10
    low, high = -b / (2 * f), (1 - b) / (2 * f)
    if mag >= high:
        source = high - b * high - f * high**2
    elif mag <= low:
        source = mag - b * low - f * low**2
    else:
        source = mag - b * mag - f * mag**2
    return source - between(repi, TABLE_1) - common - c["1000g"] / 1000 * repi, sigma, 0.0


def log10_ratio(case: Case, kind: str, damping: int, node: int) -> float:
    scaling = "magnitude" if "dist_repi" in case else "intensity"
    wanted = (kind, scaling, damping)
    row = [r for r in RATIOS if (r["kind"], r["scaling"], float(r["damping"])) == wanted][node]
    v = case["site_component"] == "V"
    total = (
        float(row["constant"])
        + float(row["s"]) * float(case["site_siteclass"])
        + float(row["v"]) * v
    )
    if scaling == "magnitude":
        mag = sorted(map(float, (row["mag_min"], case["rup_mag"], row["mag_max"])))[1]
        repi = sorted(map(float, (row["repi_min_km"], case["dist_repi"], row["repi_max_km"])))[1]
        slope = float(row["log_distance"]) + float(row["v_log_distance"]) * v
        total += float(row["mag"]) * mag + slope * math.log10(math.hypot(repi, 5))
    return total


def interpolated(at_node: Callable[[int, int], float], damping: int, period: float) -> float:
    if damping not in (0, 2, 5, 10, 20):
        ends = [(math.log(z), interpolated(at_node, z, period)) for z in (2, 5, 10, 20)]
        return between(math.log(damping), ends)
    upper = next((k for k in range(1, 11) if NODES[k] >= period), 10)
    return between(
        math.log(period), [(math.log(NODES[k]), at_node(damping, k)) for k in (upper - 1, upper)]
    )


def spectral_value(case: Case, kind: str, period: float, result: str) -> float:
    damping = 5 if kind == "PGA" else int(case["damping"])
    mean, sigma, added = (
        interpolated(lambda z, k, part=part: psv_at_node(case, z, k)[part], damping, period)
        for part in range(3)
    )
    if result == "TOTAL_STDDEV":
        return math.log(10) * math.hypot(sigma, added)
    if kind == "PGA":
        mean += log10_ratio(case, kind, 5, 0)
    elif kind in ("SA", "SV"):
        mean += interpolated(lambda z, k: log10_ratio(case, kind, z, k), damping, period)
    return 2.54 * 10**mean * (1 if kind in ("PSV", "SV") else 2 * math.pi / period / 980.665)


def write(path: Path, rows: list[Case]) -> None:
    with open(path, "w", encoding="ascii", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def write_spectral(stem: str, kind: str, sources: list[Case], folder: Path) -> None:
    columns = {f"PSV({t})" if kind == "PSV" else str(t): (kind, t) for t in PERIODS}
    if kind == "SA":
        columns["pga"] = ("PGA", 0.04)
    for result, suffix in (("MEAN", "MEAN"), ("TOTAL_STDDEV", "STD_TOTAL")):
        rows = []
        for damping, source, site in itertools.product(DAMPINGS, sources, SITES):
            case = source | site | {"result_type": result, "damping": damping}
            values = {name: spectral_value(case, *what, result) for name, what in columns.items()}
            rows.append(case | {name: f"{value:.7g}" for name, value in values.items()})
        write(folder / f"TrifunacAnderson1978{stem}_{suffix}.csv", rows)


def kamiyama_row(mag: float, rhypo: float) -> Case:
    if rhypo <= 10 ** (0.014 + 0.218 * mag):
        a, v, d = 518.9, 2.879 * 10 ** (0.153 * mag), 0.189 * 10 ** (0.236 * mag)
    else:
        a = 547.6 * 10 ** (0.358 * mag - 1.64 * math.log10(rhypo))
        v = 3.036 * 10 ** (0.511 * mag - 1.64 * math.log10(rhypo))
        d = 0.200 * 10 ** (0.594 * mag - 1.64 * math.log10(rhypo))
    peaks = {"pga": f"{a / 980.665:.7g}", "pgv": f"{v:.7g}", "pgd": f"{d:.7g}"}
    return {"rup_mag": mag, "dist_rhypo": rhypo, "result_type": "MEAN", "damping": 5} | peaks


def main(folder: Path) -> None:
    by_magnitude: list[Case] = [{"rup_mag": m, "dist_repi": r} for m, r in MAG_AND_KM]
    by_ipe: list[Case] = [{"rup_mag": m, "dist_rrup": r} for m, r in ((5, 5), (7, 80))]
    by_site: list[Case] = [{"rup_mag": 6, "site_mmi": mmi} for mmi in (4, 7.5, 10)]
    write_spectral("PSV_published_velocity", "PSV", by_magnitude, folder)
    write_spectral("PSVMMI_published_velocity", "PSV", by_site, folder)
    for name, origin, kind in (
        ("PSV", "published", "PSA"),
        ("SA", "derived", "SA"),
        ("SV", "derived", "SV"),
    ):
        write_spectral(f"{name}_{origin}", kind, by_magnitude, folder)
        write_spectral(f"{name}MMI_{origin}_site", kind, by_site, folder)
        write_spectral(f"{name}MMI_{origin}_ipe", kind, by_ipe, folder)
    cases = itertools.product((4, 5, 6, 7, 8), (0, 5, 10, 20.9, 21.1, 50, 100, 300))
    write(folder / "KamiyamaEtAl1994_published_MEAN.csv", [kamiyama_row(*case) for case in cases])


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else HERE)
