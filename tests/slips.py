"""Slips of typing, made at random in sound tables: python tests/slips.py [refit.csv ...]"""

import random
import sys
import tempfile
import warnings
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
from reference import TABLE_2, script

import trifunac_gsim as tg
from trifunac_gsim.files.coeffs_file import read_coefficients
from trifunac_gsim.model.ordinates import mean_p
from trifunac_gsim.model.relation import Relation
from trifunac_gsim.model.trifunac_anderson import log10_psv_by_intensity, log10_psv_by_magnitude

CORNERS = np.transpose(list(product((4, 5, 6, 7, 7.5), (20, 80, 200), (0, 1, 2), (0, 1))))


def rows_of(path):
    lines = Path(path).read_text(encoding="utf-8").splitlines()
    return [line.split(",") for line in lines if not line.startswith("#")]


def like(rows, kind):
    """The table moved as the authors' SA or SV will be: by our ratio, which bends with period."""
    scaling, moved = scaling_of(rows), [rows[0]]
    for row in rows[1:]:
        period = script.NODES[np.abs(np.log10(script.NODES) - float(row[1])).argmin()]
        means = []
        for each in (kind, "PSV"):
            ordinates = Relation(each, scaling, float(row[0])).ordinates([(each, period)])
            if scaling == "magnitude":
                means.append(ordinates.mean_by_magnitude(np.array([6.5]), np.array([50.0]), 1, 0))
            else:
                means.append(ordinates.mean_by_intensity(np.array([7.0]), 1, 0))
        shift = (means[0] - means[1]).item() / np.log(10) + np.log10(2.54) * (kind == "SA")
        c = float(row[4]) + (-shift if scaling == "magnitude" else shift)
        moved.append([*row[:4], f"{c:.3f}", *row[5:]])
    return moved


def sound_tables():
    """Tables II and IV, and SA and SV like them: whole, and at 5% damping alone."""
    table_4 = rows_of(script.DATA / "table_4_intensity.csv")
    table_4[16][7], table_4[39][2] = "2.642", "0.966"  # the errata
    for name, rows in (("II", rows_of(TABLE_2)), ("IV", table_4)):
        for kind in ("PSV", "SA", "SV"):
            moved = rows if kind == "PSV" else like(rows, kind)
            yield f"{kind} like Table {name}", moved
            yield f"{kind} like Table {name}, 5%", [moved[0], *moved[23:34]]


def scaling_of(rows):
    return "magnitude" if {"f", "10f"} & set(rows[0]) else "intensity"


def read(rows, path):
    """The table and its warnings. A refusal gives no table."""
    path.write_text("".join(",".join(row) + "\n" for row in rows))
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return read_coefficients(path, "PSV", scaling_of(rows)), [
                str(x.message) for x in caught
            ]
        except tg.InputError as error:
            return None, [str(error)]


def mistyped(text, chance):
    """With a wrong digit, two swapped digits, a lost sign or a moved point."""
    sign, body = ("-", text[1:]) if text[0] == "-" else ("", text)
    digits, point = list(body.replace(".", "")), (body + ".").index(".")
    k, slip = chance.randrange(len(digits)), chance.randrange(4)
    if slip == 0:
        digits[k] = chance.choice("0123456789")
    elif slip == 1:
        digits[k : k + 2] = digits[k : k + 2][::-1]
    elif slip == 2:
        sign = ""
    else:
        point += chance.choice((-1, 1))
    return sign + "".join([*digits[:point], ".", *digits[point:]])


def log10_means(table, index):
    c = table.cell(*divmod(index, len(table.periods)))
    if table.scaling == "magnitude":
        return log10_psv_by_magnitude(c, *CORNERS, mean_p(c))
    return log10_psv_by_intensity(c, CORNERS[0] * 8 / 7 - 4 / 7, *CORNERS[2:], mean_p(c))


def trial(rows, count, folder):
    """Of `count` slips that change the spectrum by a factor of 2 somewhere in the data."""
    chance, tally = random.Random(1978), Counter()
    sound, _ = read(rows, folder / "sound.csv")
    while tally["made"] < count:
        row, column = chance.randrange(1, len(rows)), chance.randrange(2, len(rows[0]))
        typed = [list(each) for each in rows]
        typed[row][column] = mistyped(rows[row][column], chance)
        table, said = read([typed[0], typed[row]], folder / "row.csv")
        if table and np.abs(log10_means(table, 0) - log10_means(sound, row - 1)).max() < np.log10(
            2
        ):
            continue
        _, said = read(typed, folder / "typed.csv")
        tally.update(made=1, caught=bool(said), row=bool(said) and f"row {row + 1}" in said[0])
        tally.update(column=bool(said) and f"column {rows[0][column]}:" in said[0] + ":")
    return tally


if __name__ == "__main__":
    further = [(name, rows_of(name)) for name in sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        for name, rows in [*sound_tables(), *further]:
            if name in sys.argv:  # a refit, typed to five decimals
                rows = [rows[0], *([*x[:2], *(f"{float(y):.5f}" for y in x[2:])] for x in rows[1:])]
            false_alarms = len(read(rows, Path(scratch, "sound.csv"))[1])
            print(name, f"false alarms: {false_alarms}", dict(trial(rows, 200, Path(scratch))))
