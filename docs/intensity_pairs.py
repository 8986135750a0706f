"""Pair stations with observed intensities: python docs/intensity_pairs.py CLONES OUTPUT

It writes the four files that docs/evidence.py reads for its rows by intensity. They may not be
shipped with this package. First run these commands in the folder CLONES:

    git clone https://github.com/usgs/shakemap
        # commit f23f1aeb252670b5eee25fd3529a78b7ffacd666
    git clone https://github.com/usgs/groundmotion-processing
        # commit c5e7849af39e1a8ed89530a1aa6e3dbde88f50fa
    git clone https://github.com/gem/geid
        # commit f785c183dad1ea80ed7791ed0bcc8b6c80bd4ede
    git clone https://github.com/INGV/shakemap-input-eu
        # commit 0fe0184dc0c53490b09041c00d6e26af5a5b6a0b

Each file is read at the commit named there, whatever is checked out.

northridge_nga.csv
    PEER's NGA-West2 spectra (RotD50), from groundmotion-processing, with the MMI of Dewey et al.
    (1995), from shakemap. Every station is kept, with the distance to its nearest observation.
pairs_california.csv
    South Napa and El Mayor-Cucapah, with Did You Feel It (DYFI) reports, from shakemap.
pairs_atlas.csv
    The ShakeMap station lists in GEM's geid (CC BY-NC-SA 4.0), with DYFI reports.
pairs_europe_emsc.csv
    Spectra of the Engineering Strong-Motion database with EMSC felt reports, from INGV.

The last three have a row for each horizontal channel within 3 km of an observation. The nearest
observation is taken, however weak: docs/evidence.py then drops the pairs under intensity IV.
"""

import io
import json
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd

COMMITS = {
    "shakemap": "f23f1aeb252670b5eee25fd3529a78b7ffacd666",  # the last before it was emptied
    "groundmotion-processing": "c5e7849af39e1a8ed89530a1aa6e3dbde88f50fa",
    "geid": "f785c183dad1ea80ed7791ed0bcc8b6c80bd4ede",
    "shakemap-input-eu": "0fe0184dc0c53490b09041c00d6e26af5a5b6a0b",
}
NGA_FLATFILE = "src/gmprocess/data/nga_w2_selected.csv"
NORTHRIDGE = "tests/shakelib/utils/container_data/northridge_stations_dat.xml"
# Each earthquake's folder, its stations and its reports.
CALIFORNIA = {
    "South Napa": (
        "tests/data/eventdata/nc72282711/current/data",
        "stationlist.xml.safe",
        "dyfi_dat.xml",
    ),
    "El Mayor-Cucapah": (
        "tests/shakelib/station_data/Calexico/input",
        "stationlist_dat.xml",
        "ciim3_dat.xml",
    ),
}
# We could not get these station lists, so the table of docs/evidence.md is without them.
GEID_LEFT_OUT = (
    "19900530_M6.95_Vrancea",
    "19920413_M5.3_Roermond",
    "20090406_M6.18_Laquila",
    "20090930_M7.6_Padang",
    "20230908_M6.8_MarrakeshSafi",
)
EARTH_RADIUS_KM, PAIR_KM = 6371.0, 3.0
# ShakeMap's names for PSA in XML and in JSON, and the period of each.
PERIODS = {"psa03": 0.3, "psa10": 1.0, "psa30": 3.0, "sa(0.3)": 0.3, "sa(1.0)": 1.0, "sa(3.0)": 3.0}
# SEED codes and compass names. Others, such as UNK, may be the larger of two components.
HORIZONTAL = re.compile(r"(.*\.)?([A-Z]{2}[EN]|H[A-Z][123]|[EN]|H[12]|WE|NS)")

Row = dict[str, Any]


def git(clone: Path, *arguments: str) -> bytes:
    return subprocess.check_output(["git", "-C", clone, *arguments])


def read(clone: Path, path: str) -> bytes:
    return git(clone, "show", f"{COMMITS[clone.name]}:{path}")


def paths(clone: Path) -> list[str]:
    return git(clone, "ls-tree", "-rz", "--name-only", COMMITS[clone.name]).decode().split("\0")


def xml_stations(clone: Path, path: str) -> list[Row]:
    """A ShakeMap input file, laid out as the JSON station lists are."""
    stations = []
    for station in ElementTree.fromstring(read(clone, path)).iter("station"):
        channels = [
            {**comp.attrib, "amplitudes": [{"name": each.tag, **each.attrib} for each in comp]}
            for comp in station.iter("comp")
        ]
        stations.append({**station.attrib, "channels": channels})
    return stations


def nearest(lon: float, lat: float, observations: list[Row]) -> tuple[float, float]:
    """The nearest intensity, and its great-circle distance in km."""
    lons, lats = np.radians([[float(each["lon"]), float(each["lat"])] for each in observations]).T
    lon, lat = np.radians([lon, lat])
    term = (
        np.sin((lats - lat) / 2) ** 2 + np.cos(lat) * np.cos(lats) * np.sin((lons - lon) / 2) ** 2
    )
    km = 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(term))
    return float(observations[km.argmin()]["intensity"]), float(km.min())


def spectrum(channel: Row) -> Row:
    """PSA in g, from ShakeMap's %g. Nothing if the channel has none."""
    return {
        f"psa_{PERIODS[each['name']]}_g": float(each["value"]) / 100
        for each in channel["amplitudes"]
        if each["name"] in PERIODS and each["value"] != "null" and float(each["value"]) > 0
    }


def flags(channel: Row) -> str:
    """A fault in any amplitude, even the peak, casts doubt on the whole channel."""
    found = {flag for each in channel["amplitudes"] for flag in each.get("flag", "").split(",")}
    return "|".join(sorted(found - {"", "0"}))


def pairs(event: str, stations: list[Row], observations: list[Row], kind: str) -> Iterator[Row]:
    observations = [each for each in observations if each["intensity"] != "null"]
    if not observations:
        return
    for station in stations:
        intensity, km = nearest(float(station["lon"]), float(station["lat"]), observations)
        for channel in station["channels"]:
            if km <= PAIR_KM and HORIZONTAL.fullmatch(channel["name"]) and spectrum(channel):
                yield {
                    "event": event,
                    "station": station["code"],
                    "channel": channel["name"],
                    "component": "horizontal",
                    "vs30": station.get("vs30"),
                    "intensity": intensity,
                    "intensity_kind": kind,
                    "shakemap_flags": flags(channel),
                    **spectrum(channel),
                }


def northridge(clones: Path) -> Iterator[Row]:
    listed = xml_stations(clones / "shakemap", NORTHRIDGE)
    dewey = [each for each in listed if each["source"].startswith("Dewey")]
    flatfile = pd.read_csv(io.BytesIO(read(clones / "groundmotion-processing", NGA_FLATFILE)))
    periods = {name: float(name[1:-1]) for name in flatfile.filter(regex=r"^T[\d.]+S$").columns}
    for _, record in flatfile[flatfile["Earthquake Name"] == "Northridge-01"].iterrows():
        mmi, km = nearest(record["Station Longitude"], record["Station Latitude"], dewey)
        yield {
            "rsn": record["Record Sequence Number"],
            "vs30": record["Vs30 (m/s) selected for analysis"],
            "lowest_usable_hz": record["Lowest Usable Freq - Ave. Component (Hz)"],
            "mmi_dewey": mmi,
            "mmi_dewey_km": km,
            **{f"rotd50_psa_{period:g}_g": record[name] for name, period in periods.items()},
        }


def california(clones: Path) -> Iterator[Row]:
    for event, (folder, *names) in CALIFORNIA.items():
        stations, reports = (xml_stations(clones / "shakemap", f"{folder}/{n}") for n in names)
        yield from pairs(event, stations, reports, "DYFI")


def atlas(clones: Path) -> Iterator[Row]:
    clone = clones / "geid"
    for path in paths(clone):
        match = re.search(r"([^/]+)/3_Recording_Stations/stationlist\.json$", path)
        if not match or match[1] in GEID_LEFT_OUT:
            continue
        listed = [
            each["properties"]
            | dict(zip(("lon", "lat"), each["geometry"]["coordinates"], strict=False))
            for each in json.loads(read(clone, path))["features"]
        ]
        stations = [each for each in listed if each["station_type"] == "seismic"]
        # The other observations state no scale, and may have been derived from the instruments.
        reports = [each for each in listed if each["network"] == "DYFI"]
        yield from pairs(match[1], stations, reports, "DYFI")


def europe(clones: Path) -> Iterator[Row]:
    clone = clones / "shakemap-input-eu"
    found = set(paths(clone))
    for path in sorted(found):
        stem = path.removesuffix("_B_ESM_dat.xml")
        if (felt := f"{stem}_REPORTED-INTENSITY_dat.xml.test") in found:
            stations, reports = xml_stations(clone, path), xml_stations(clone, felt)
            yield from pairs(Path(stem).name, stations, reports, "EMSC")


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    clones, output = map(Path, sys.argv[1:])
    if missing := [name for name in COMMITS if not (clones / name).is_dir()]:
        sys.exit(f"{clones} has no clone of {', '.join(missing)}")
    output.mkdir(parents=True, exist_ok=True)
    for name, rows in {
        "northridge_nga.csv": northridge,
        "pairs_california.csv": california,
        "pairs_atlas.csv": atlas,
        "pairs_europe_emsc.csv": europe,
    }.items():
        frame = pd.DataFrame(rows(clones))
        frame.to_csv(output / name, index=False, float_format="%.7g")
        print(f"{name}: {len(frame)} rows")


if __name__ == "__main__":
    main()
