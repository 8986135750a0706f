"""The models once more, for the verification tables and the tests.

On purpose this shares no code with the package. It is scalar, uses the standard library alone,
and takes its moments from the quantile function where the package integrates the density.
It reads the same tables of coefficients, and applies the errata on its own.
"""

import csv
import itertools
import math
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from statistics import NormalDist

HERE = Path(__file__).resolve().parent
DATA = HERE.parent / "trifunac_gsim" / "model" / "data"

NODES = [0.04 * 187.5 ** (k / 10) for k in range(11)]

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


def distance(case: Case) -> float:
    """Epicentral, as published; or by this project's own rule for long faults."""
    return float(case["dist_repi"]) if "dist_repi" in case else max(float(case["dist_rjb"]), 20)


def table_of(case: Case) -> list[dict[str, str]]:
    return TABLE_2 if "dist_repi" in case or "dist_rjb" in case else TABLE_4


def psv_at_node(case: Case, damping: int, node: int) -> tuple[float, float, float]:
    """Mean and sigma of log10 PSV in in/s, and the sigma that the intensity adds."""
    table = table_of(case)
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
    mag, repi = float(case["rup_mag"]), distance(case)
    b, f = c["b"], c["10f"] / 10
    low, high = -b / (2 * f), (1 - b) / (2 * f)
    if mag >= high:
        source = high - b * high - f * high**2
    elif mag <= low:
        source = mag - b * low - f * low**2
    else:
        source = mag - b * mag - f * mag**2
    return source - between(repi, TABLE_1) - common - c["1000g"] / 1000 * repi, sigma, 0.0


def ratio_row(case: Case, kind: str, damping: int, node: int) -> dict[str, str]:
    scaling = "magnitude" if table_of(case) is TABLE_2 else "intensity"
    wanted = (kind, scaling, damping)
    return [r for r in RATIOS if (r["kind"], r["scaling"], float(r["damping"])) == wanted][node]


def log10_ratio(case: Case, kind: str, damping: int, node: int) -> float:
    row = ratio_row(case, kind, damping, node)
    v = case["site_component"] == "V"
    total = (
        float(row["constant"])
        + float(row["s"]) * float(case["site_siteclass"])
        + float(row["v"]) * v
    )
    if row["scaling"] == "magnitude":
        mag = sorted(map(float, (row["mag_min"], case["rup_mag"], row["mag_max"])))[1]
        repi = sorted(map(float, (row["repi_min_km"], distance(case), row["repi_max_km"])))[1]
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


def short_period_value(case: Case, period: float, result: str) -> float:
    """SA from 0.01 to 0.04 s: a share of the way from PGA to SA(0.04)."""
    fitted = [(float(r["period"]), float(r["constant"])) for r in RATIOS if r["kind"] == "rise"]
    share = between(
        math.log(period), [(math.log(t), w) for t, w in [(0.01, 0), *fitted, (0.04, 1)]]
    )
    pga, sa = (spectral_value(case, kind, 0.04, result) for kind in ("PGA", "SA"))
    return pga * (sa / pga) ** share if result == "MEAN" else pga + (sa - pga) * share


def spectral_value(case: Case, kind: str, period: float, result: str) -> float:
    """The period of PGA is 0.04 s and that of PGV 1 s, whose ordinates they are derived from."""
    if kind == "SA" and period < 0.04:
        return short_period_value(case, period, result)
    damping = 5 if kind in ("PGA", "PGV") else int(case["damping"])
    mean, sigma, added = (
        interpolated(lambda z, k, part=part: psv_at_node(case, z, k)[part], damping, period)
        for part in range(3)
    )
    if kind == "SV":  # records scatter more in SV than in PSV
        sigma *= interpolated(
            lambda z, k: float(ratio_row(case, kind, z, k)["sigma_factor"]), damping, period
        )
    if result == "TOTAL_STDDEV":
        return math.log(10) * math.hypot(sigma, added)
    if kind in ("PGA", "PGV"):
        mean += log10_ratio(case, kind, 5, 0)
    elif kind in ("SA", "SV"):
        ratio = interpolated(lambda z, k: log10_ratio(case, kind, z, k), damping, period)
        mean += max(ratio, 0) if kind == "SA" else ratio
    to_g = 2 * math.pi / period / 980.665
    return 2.54 * 10**mean * (1 if kind in ("PSV", "SV", "PGV") else to_g)


def peak_count(case: Case, kind: str, period: float) -> float:
    """N of equation (3). The SV report limits it to 20."""

    def ln_n(damping: int, node: int) -> float:
        n = float([r for r in table_of(case) if int(r["damping"]) == damping][node]["n"])
        return math.log(min(n, 20) if kind == "SV" else n)

    return math.exp(interpolated(ln_n, int(case["damping"]), period))


def rayleigh_sf(z: float, n: float) -> float:
    """By equation (3), the probability of exceeding the mean by z standard deviations."""
    x_mean, x_sigma = moments_of_x(n)
    return 1 - (1 - math.exp(-math.exp(x_mean + x_sigma * z))) ** n


def exceedance(case: Case, kind: str, period: float, level: float, truncation: float) -> float:
    """Equation (3), averaged over the intensity where that is predicted."""
    damping, n = int(case["damping"]), peak_count(case, kind, period)
    added = math.log(10) * interpolated(lambda z, k: psv_at_node(case, z, k)[2], damping, period)
    own = math.sqrt(spectral_value(case, kind, period, "TOTAL_STDDEV") ** 2 - added**2)
    above_mean = math.log(level / spectral_value(case, kind, period, "MEAN"))
    total = 0.0
    for step in range(-400, 401):
        z = (above_mean - added * step / 50) / own
        total += NormalDist().pdf(step / 50) / 50 * rayleigh_sf(z, n)
    tail = NormalDist().cdf(-truncation)
    return min(max((total - tail) / (1 - 2 * tail), 0), 1)


def kamiyama_row(mag: float, rhypo: float) -> Case:
    if rhypo <= 10 ** (0.014 + 0.218 * mag):
        a, v, d = 518.9, 2.879 * 10 ** (0.153 * mag), 0.189 * 10 ** (0.236 * mag)
    else:
        a = 547.6 * 10 ** (0.358 * mag - 1.64 * math.log10(rhypo))
        v = 3.036 * 10 ** (0.511 * mag - 1.64 * math.log10(rhypo))
        d = 0.200 * 10 ** (0.594 * mag - 1.64 * math.log10(rhypo))
    peaks = {"pga": f"{a / 980.665:.7g}", "pgv": f"{v:.7g}", "pgd": f"{d:.7g}"}
    return {"rup_mag": mag, "dist_rhypo": rhypo, "result_type": "MEAN", "damping": 5} | peaks
