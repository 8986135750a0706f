"""Write the verification tables: python verification_tables/write_tables.py [FOLDER]

Their values come from equations.py, which shares no code with the package.
"""

import csv
import itertools
import json
import math
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from equations import NODES, Case, exceedance, kamiyama_row, spectral_value

ORIGIN = "an independent script of this project, not the authors of the models"

AT_NODES = [round(period, 6) for period in NODES]
BETWEEN_NODES = [0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0, 3.0, 6.0]
SHORT = [0.01, 0.015, 0.02, 0.025, 0.03, 0.04]

# Magnitudes under M_min, on the parabola and over M_max; distances to past the end of Table I.
BY_MAGNITUDE: list[Case] = [
    {"rup_mag": mag, "dist_repi": km}
    for mag, km in ((3.5, 0), (4.4, 7.5), (5.3, 75), (6.4, 15), (7.2, 333), (7.9, 590), (8.8, 650))
]
BY_RJB: list[Case] = [
    {"rup_mag": mag, "dist_rjb": km} for mag, km in ((7.4, 0), (6.5, 19), (5.3, 21), (7, 150))
]
BY_IPE: list[Case] = [
    {"rup_mag": mag, "dist_rrup": km} for mag, km in ((5, 5), (6, 30), (6.5, 0), (7, 80), (8, 200))
]
# The harness wants a magnitude and a distance, though a known intensity needs neither.
BY_SITE: list[Case] = [{"rup_mag": 6, "dist_rrup": 30, "site_mmi": i} for i in (4, 6, 7.5, 8, 10)]
SITES = [(0, "H"), (1, "V"), (2, "H"), (0, "V"), (1, "H"), (2, "V")]
VS30 = {0: 359, 1: 360, 2: 760}


class TableSet(NamedTuple):
    name: str  # the class, after TrifunacAnderson1978
    label: str
    arguments: dict[str, int | str]
    periods: Sequence[float]
    kind: str = ""  # if it is not the class's own

    @property
    def relation(self) -> str:
        return self.name.removesuffix("Vs30").removesuffix("MMI")

    @property
    def stem(self) -> str:
        origin = "published" if self.relation == "PSV" else "derived"
        if "distance" in self.arguments:
            origin = "adapted" if origin == "published" else origin
        return f"TrifunacAnderson1978{self.name}_{origin}_{self.label}"

    def cases(self) -> Iterator[tuple[Case, Case]]:
        """Each case as the equations take it, and as the table shows it."""
        by_intensity = BY_SITE if "mmi" in self.arguments else BY_IPE
        sources = by_intensity if "MMI" in self.name else BY_MAGNITUDE
        if "distance" in self.arguments:
            sources = BY_RJB
        for source, (s, v) in zip(sources, itertools.cycle(SITES)):
            shown = source | (
                {"site_vs30": VS30[s]} if "Vs30" in self.name else {"site_siteclass": s}
            )
            if "component" in self.arguments:
                shown["site_component"] = v
            site: Case = {"site_siteclass": s, "site_component": shown.get("site_component", "H")}
            yield source | site | {"damping": self.arguments.get("damping", 5)}, shown

    def columns(self) -> dict[str, tuple[str, float]]:
        kind = self.kind or self.relation
        name = f"{kind}({{}})" if kind in ("PSV", "SV") else "{}"  # a bare period is SA
        columns = {name.format(period): (kind, period) for period in self.periods}
        return columns | ({"pga": ("PGA", 0.04), "pgv": ("PGV", 1)} if kind == "SA" else {})


def moment_sets() -> Iterator[TableSet]:
    both: dict[str, int | str] = {"component": "site"}
    known = both | {"mmi": "site"}
    for damping in (0, 2, 5, 10, 20):  # these touch every cell of Tables II and IV
        yield TableSet("PSV", f"{damping}pc", {"damping": damping} | both, AT_NODES)
        yield TableSet("PSVMMI", f"{damping}pc", {"damping": damping} | known, AT_NODES)
    yield TableSet("PSV", "7pc_PSA", {"damping": 7}, BETWEEN_NODES, "PSA")
    yield TableSet("PSVMMI", "5pc_ipe", {}, BETWEEN_NODES)
    yield TableSet("SA", "20pc", {"damping": 20} | both, SHORT + BETWEEN_NODES)
    yield TableSet("SAMMI", "10pc", {"damping": 10} | known, SHORT + BETWEEN_NODES)
    yield TableSet("SAVs30", "5pc", {}, SHORT + BETWEEN_NODES)
    yield TableSet("SAMMIVs30", "5pc_ipe", {}, SHORT + BETWEEN_NODES)
    yield TableSet("SV", "2pc", {"damping": 2} | both, AT_NODES)
    yield TableSet("SVMMI", "5pc", known, BETWEEN_NODES)
    yield TableSet("SVMMI", "0pc_ipe", {"damping": 0}, AT_NODES)
    yield TableSet("PSV", "5pc_rjb", {"distance": "rjb"} | both, BETWEEN_NODES)
    yield TableSet("SAVs30", "5pc_rjb", {"distance": "rjb"}, SHORT + BETWEEN_NODES)
    yield TableSet("SV", "5pc_rjb", {"distance": "rjb"}, BETWEEN_NODES)


def probability_sets() -> Iterator[TableSet]:
    rayleigh: dict[str, int | str] = {"distribution": "rayleigh"}
    for name in ("PSV", "SA", "SV", "PSVMMI", "SAMMI", "SVMMI"):
        label = "5pc_ipe" if "MMI" in name else "5pc"
        yield TableSet(name, label, rayleigh, [0.04, 0.3, 5.0])
    yield TableSet("PSVMMI", "5pc", rayleigh | {"mmi": "site"}, [0.04, 0.3, 5.0])


def moment_rows(table: TableSet, result: str) -> Iterator[Case]:
    for case, shown in table.cases():
        row = shown | {"result_type": result, "damping": case["damping"]}
        for column, (kind, period) in table.columns().items():
            row[column] = f"{spectral_value(case, kind, period, result):.7g}"
        yield row


def probability_rows(table: TableSet) -> Iterator[Case]:
    kind = table.relation
    for period, (case, shown) in zip(table.periods, list(table.cases())[1:], strict=False):
        median, sigma = (spectral_value(case, kind, period, r) for r in ("MEAN", "TOTAL_STDDEV"))
        for z, truncation in ((-2, 99), (0, 99), (1.5, 99), (2.5, 99), (1, 2)):
            level = float(f"{median * math.exp(z * sigma):.3g}")
            asked = {"imt": f"{kind}({period})", "level": level, "truncation_level": truncation}
            probability = exceedance(case, kind, period, level, truncation)
            yield shown | asked | {"probability": f"{probability:.7g}"}


def write(folder: Path, name: str, rows: Sequence[Case]) -> str:
    (folder / name).parent.mkdir(exist_ok=True)
    with open(folder / name, "w", encoding="ascii", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
    return name


def entry(section: str, gsim: str, arguments: dict[str, int | str] | Case, files: list[str]) -> str:
    pairs = ", ".join(f"{key} = {json.dumps(value)}" for key, value in arguments.items())
    lines = [f"[[{section}]]", f'gsim = "{gsim}"', f"arguments = {{{pairs}}}"]
    return "\n".join([*lines, f"files = {json.dumps(files)}", f'origin = "{ORIGIN}"', ""])


def main(folder: Path) -> None:
    entries = ["# Written by write_tables.py. SA, SV, PGA and PGV are derived: see README.md.\n"]
    for table in moment_sets():
        files = [
            write(folder, f"{table.stem}_{suffix}.csv", list(moment_rows(table, result)))
            for result, suffix in (("MEAN", "MEAN"), ("TOTAL_STDDEV", "STD_TOTAL"))
        ]
        entries.append(entry("table", f"TrifunacAnderson1978{table.name}", table.arguments, files))
    cases = itertools.product((4, 6, 8), (0, 10, 20.9, 21.1, 100, 300))
    peaks = write(folder, "KamiyamaEtAl1994_published_MEAN.csv", [kamiyama_row(*c) for c in cases])
    entries.append(entry("table", "KamiyamaEtAl1994", {"sigma": 0.6}, [peaks]))
    for table in probability_sets():
        name = write(folder, f"probabilities/{table.stem}_RAYLEIGH.csv", [*probability_rows(table)])
        gsim = f"TrifunacAnderson1978{table.name}"
        entries.append(entry("probabilities", gsim, table.arguments, [name]))
    (folder / "tables.toml").write_text("\n".join(entries), encoding="ascii", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent)
