"""Accelerograms as data centres publish them, and as people type them."""

import io
import re
import tracemalloc
import warnings
from contextlib import nullcontext

import expect
import numpy as np
import pandas as pd
import pytest
import record_files as files
from hypothesis import given, settings
from hypothesis import strategies as st
from record_files import COUNT, DT, FORMATS, PEAKS, SAMPLES, fields

import trifunac_gsim as tg
from trifunac_gsim.records import response as oscillator
from trifunac_gsim.records.read import as_checked_record, named_channels

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
each_format = pytest.mark.parametrize("write", FORMATS, ids=lambda write: write.__name__)

A, TIME = SAMPLES[0], DT * np.arange(COUNT)
SMALL_TABLE = fields(A, 1, ".2f")


@pytest.fixture
def saved(tmp_path):
    def save(content, name="record.txt"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def table(*columns, separator=" "):
    return "".join(
        separator.join(f"{x:.10g}" for x in row) + "\n" for row in zip(*columns, strict=True)
    )


def assert_samples(records, wanted):
    assert {record.dt for record in records} == {DT}
    np.testing.assert_allclose([record.acceleration for record in records], wanted, atol=1e-4)


@each_format
@pytest.mark.parametrize("windows", [False, True])
def test_format(saved, write, windows):
    content = write().replace("\n", "\r\n").encode("utf-16") if windows else write()
    records = tg.read_records(saved(content))
    assert [record.channel for record in records] == FORMATS[write]
    assert_samples(records, SAMPLES[: len(records)])


def read_or_none(text):
    try:
        channels = named_channels(text.encode(), "file")
        return [as_checked_record(each, "file", None, None)[0] for each in channels]
    except tg.InputError:
        return None


@each_format
@seeded
@given(st.data())
def test_cut_file_gives_its_samples_or_an_error(write, data):
    text = write()
    cut = data.draw(st.integers(0, len(text)) | st.integers(len(text) - 20, len(text)))
    if records := read_or_none(text[:cut]):
        assert_samples(records, SAMPLES[: len(records)])


@each_format
@seeded
@given(st.data())
def test_file_with_a_line_lost_repeated_or_spoilt_gives_its_samples_or_an_error(write, data):
    lines = write().split("\n")
    at = data.draw(st.integers(0, len(lines) - 1))
    column, letter = data.draw(st.integers(0, len(lines[at]))), data.draw(st.sampled_from("x*?_"))
    spoilt = lines[at][:column] + letter + lines[at][column + 1 :]
    lines[at : at + 1] = data.draw(st.sampled_from([[], [lines[at]] * 2, [spoilt]]))
    for record in read_or_none("\n".join(lines)) or ():
        assert record.dt == DT
        assert any(np.allclose(record.acceleration, each, atol=1e-4) for each in SAMPLES)


@pytest.mark.parametrize("write", [each for each in FORMATS if each is not files.peer])
def test_samples_that_were_rescaled_fail_the_headers_peak(saved, write, monkeypatch):
    sound = write().split("\n")
    monkeypatch.setattr(files, "SAMPLES", (SAMPLES / 2).round(2))
    halved = write().split("\n")
    is_header = [any(c.isalpha() and c != "E" for c in line) or "E+38" in line for line in sound]
    mixed = [a if keep else b for a, b, keep in zip(sound, halved, is_header, strict=True)]
    with pytest.raises(tg.InputError, match="has a peak of .* where its header says"):
        tg.read_records(saved("\n".join(mixed)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (files.csmip().split("\n", 1)[1], "Volume 1 file.*uncorrected.*corrected file"),
        (
            files.cosmos().replace("Corrected acceleration  ", "Raw acceleration counts "),
            "raw counts",
        ),
        (
            files.cosmos().replace("Corrected acceleration  ", "Uncorrected acceleration"),
            "COSMOS V1",
        ),
        ("Velocity" + files.cosmos().split("Velocity")[1], "holds velocity"),
        (files.smc().replace("2 CORRECTED ACCELEROGRAM", "4 DISPLACEMENT"), "holds displacement"),
        (files.smc().replace("2 CORR", "1 UNCORR"), "uncorrected"),
        (files.geonet().replace("Corrected", "Uncorrected"), "uncorrected"),
        (files.esm().replace("BASELINE REMOVED", "BASELINE NOT REMOVED"), "unprocessed"),
        (files.esm().replace(": ACCELERATION", ": VELOCITY"), "holds velocity"),
        (files.esm().replace(": ACCELERATION", ": ACCELERATION RESPONSE SPECTRUM"), "spectrum"),
        ("Response and Fourier amplitude spectra (78 periods)\n" + SMALL_TABLE, "response spectra"),
        ("****\nARCHIVO ESTANDAR DE ACELERACION:\n" + SMALL_TABLE, "UNAM's ASA format"),
        ("Period (s),SA (g)\n" + table(TIME, abs(A), separator=","), "holds a spectrum"),
        (
            "# Acceleration\nt (s), NS (cm/s)\n" + table(TIME, A, separator=","),
            "holds velocity, .* correct the header",
        ),
        ("time acc (g) x 10^-3\n" + table(TIME, A), "scaled units"),
        ("PGA (g) = 0.3\ntime acc\n" + table(TIME, A), "does not state its units"),
        ("scaled to 3 m/s2, where g = 9.81 m/s2\n" + table(TIME, A), "does not state its units"),
        (f"acc (gal)\n{COUNT + 5000} 0.02\n" + SMALL_TABLE, "cut short"),
        ("acc (gal)\n" + table(TIME, A, A).rpartition(" ")[0], "line 201"),
        ("acc (gal), dt = 0.02\n" + SMALL_TABLE + "East\n" + SMALL_TABLE, "among the samples"),
        ("acc (gal), dt = 0.02\n" + SMALL_TABLE + "nan\n", "line 202"),
        ("acc (gal), dt = 0.02\n" + table(A, A), "one series or a channel each"),
        (b"\x1f\x8b\x08\0", "gzip archive: unpack"),
        ('{"a": [1, 2]}', "JSON"),
        ("T (s),Se (g)\n" + table(TIME, 1 + abs(A), separator=","), "holds a spectrum"),
        ("UNCORRECTED ACCELERATION  UNIT: GAL\ndt = 0.02\n" + SMALL_TABLE, "uncorrected data"),
        ("acc (gal)\nNO. OF POINTS: 400, dt = 0.02\n" + SMALL_TABLE, "cut short"),
        (f"acc (gal), dt = 0.02\n{COUNT + 1}\n" + SMALL_TABLE, "header says 201"),
        ("0.02 -12345.00\n" + "-12345.00 -12345.00\n" * 29 + SMALL_TABLE, "SAC's alphanumeric"),
        (files.pesmos(8), "cut short"),
        (files.pesmos().replace("Acceleration data", "Velocity data"), "holds velocity"),
        ("time,acc (gal)\n0,0,,PGA,300\n" + table(TIME[1:], A[1:], separator=","), "line 2"),
    ],
    ids=lambda value: value[:25] if isinstance(value, str) else None,
)
def test_refusal_names_the_true_cause(saved, content, cause):
    with pytest.raises(tg.InputError, match=cause):
        tg.read_records(saved(content))


VELOCITY = np.r_[0, np.cumsum(A[1:] + A[:-1])] * DT / 2


@pytest.mark.parametrize(
    ("text", "channels"),
    [
        ("acc (gal), dt = 0.02\n" + fields(A, 8, "10.2f") + "*** End of data ***\n", 1),
        ("Time(s) Acc(gal)\n\n" + table(TIME, A), 1),
        ("S.No,Time (s),Acc (gal)\n" + table(range(1, 201), TIME, A, separator=","), 1),
        ("Acc (gal),Time (s),S.No\n" + table(A, TIME, range(1, 201), separator=","), 1),
        ('"Time\n(s)","Acc\n(gal)"\n' + table(TIME, A, separator=","), 1),
        ("acc (gal)\nEQUALLY SPACED INTERVALS OF: 0.020 SEC\n" + SMALL_TABLE + f"{COUNT}\n", 1),
        ("Origin Time 00:00\nLat. 28\nacc (gal), dt = 0.02\n" + SMALL_TABLE, 1),
        ("acc (gal), dt = 0.02\n" + table(range(1, 201), A), 1),
        (files.pesmos(), 1),
        (files.pesmos(3.98), 1),
        (files.cwb().split("\n", 1)[1], 3),
        (files.cosmos().replace("End-of-data for Chan", "/&  -----  End of data for channel"), 1),
        ("Units: gal\nTime step: 20 ms\n" + fields(A, 7, "10.2f"), 1),
        ("The units are (gal)\nSample rate (Hz): 50\n" + fields(A, 2, "10.2f"), 1),
        (f"in gal\n{COUNT} 0.02\n" + table(TIME + DT, A), 1),
        (f"in gal\n{COUNT}\n0.02\n" + SMALL_TABLE, 1),
        ("Acceleration in gal, time step 0.02 s\n" + table(TIME, A), 1),
        ("time,acc_gal\n" + table(TIME + 20, A, separator=","), 1),
        ("t [ms];a [mm/s²]\n" + table(1000 * TIME, 10 * A, separator=";").replace(".", ","), 1),
        ("Time (s),Acc (10^-2 m/s2)\n" + table(TIME, A, separator=","), 1),
        ("Time (s)\tAcc (µm/s2)\n" + table(TIME, 1e4 * A, separator="\t"), 1),
        ("Time (s),Acc (%g)\n" + table(TIME, A / 9.80665, separator=","), 1),
        ("time,acc\ns,mg\n" + table(TIME, A / 0.980665, separator=","), 1),
        (",time,acc (gal)\n" + table(range(COUNT), TIME, A, separator=","), 1),
        ("Time [s],Vel [cm/s],Acc [gal]\n" + table(TIME, VELOCITY, A, separator=","), 1),
        ("acceleration in gal\n" + table(TIME, A, VELOCITY), 1),
        (
            "station,time,acc (gal)\n"
            + "".join(f"ABC,{line}" for line in table(TIME, A, separator=",").splitlines(True)),
            1,
        ),
        (
            "acc (gal), dt = 0.02\n"
            + "".join(f"2000-01-01T00:00:{t:05.2f} {a}\n" for t, a in zip(TIME, A, strict=True)),
            1,
        ),
        ("in gal\n" + table(TIME[::5], *A.reshape(-1, 5).T), 1),
        ("in gal\n" + table(*np.column_stack([TIME, A]).reshape(-1, 8).T), 1),
        ("acc (gal)\ndt (msec): 20\n" + table(*A.reshape(-1, 8).T, range(1, 26)), 1),
        ("Time Acc Vel\ns cm/s2 cm/s\n" + table(TIME, A, VELOCITY), 1),
        ("in gal\n" + table(TIME, np.cumsum(np.cumsum(A)), np.cumsum(A), A), 1),
        ("in gal\n" + table(TIME, A, TIME, SAMPLES[1]), 2),
        ("time NS (gal) EW (gal) UD (gal)\n" + table(TIME, *SAMPLES), 3),
        ("% Acc. in cm/sec^2 and dt=0.02 sec.\n" + table(*SAMPLES), 3),
        ("# acc (gal) dt = 0.02\n" + "".join(f"# channel\n{table(each)}" for each in SAMPLES), 3),
    ],
    ids=lambda value: str(value)[:30],
)
def test_plain_table(saved, text, channels):
    assert_samples(tg.read_records(saved(text)), SAMPLES[:channels])


def test_cosmos_file_names_its_own_mark_for_unknown(saved):
    text = files.cosmos().replace(f"{-PEAKS[0]:15.6f}", f"{-9999:15.6f}")
    line = "Values used when parameter or data value is unknown/unspecified:  -9999, -9999.0\n"
    text = text.replace(" 2 text lines)\n", f" 3 text lines)\n{line}")
    assert_samples(tg.read_records(saved(text)), SAMPLES[:1])


@pytest.mark.parametrize("layout", ["0.02\n{}", "{}0.02\n"])
def test_lone_step_is_not_a_sample(saved, layout):
    with pytest.warns(tg.SuspectDataWarning, match="taken for the time step"):
        records = tg.read_records(saved(layout.format(table(A / 1e5))), "1e5 gal")
    assert_samples(records, SAMPLES[:1])


@pytest.mark.parametrize("first", [0.000218, 0.214, 0.01])
def test_first_sample_under_a_count_is_not_a_step(saved, first):
    samples = np.r_[first, A[1:]]
    assert_samples(tg.read_records(saved(f"{COUNT}\n{table(samples)}"), "gal", DT), [samples])


@pytest.mark.parametrize("layout", ["Duzce\n777\n{}", "{}\n700.5\n", f"{{}}\n{PEAKS[0]}\n"])
def test_stray_number_that_is_read_as_a_sample_gets_a_warning(saved, layout):
    with pytest.warns(tg.SuspectDataWarning, match="read as a sample"):
        tg.read_records(saved(layout.format(SMALL_TABLE)), "gal", DT)


@pytest.mark.parametrize("sign", [1, -1])
def test_peak_in_a_plain_header_is_checked(saved, sign):
    samples = sign * np.where(A < -250, 1.2 * A, A)  # so that its two extremes differ

    def stating(factor):
        peak_g = -sign * factor * np.abs(samples).max() / 980.665
        return saved(f"Peak acceleration = {peak_g:.3f} g\ndt = 0.02\n" + table(samples))

    assert_samples(tg.read_records(stating(1.015), "gal"), [samples])
    for factor in (0.96, 1.04):
        with pytest.warns(tg.SuspectDataWarning, match="where its header says"):
            tg.read_records(stating(factor), "gal")


@pytest.mark.parametrize(("degrees", "name"), [(0, "up"), (180, "down")])
def test_vertical_smc_in_high_precision(saved, degrees, name):
    [record] = tg.read_records(saved(files.smc(degrees, precision=8)))
    assert (record.channel, record.is_vertical) == (name, True)
    assert_samples([record], [A])


def test_pesmos_peak_in_another_unit_than_its_samples(saved):
    text = files.pesmos().replace(f"{PEAKS[0]:.3f} cm/sec**2", f"{PEAKS[0] / 100:.3f} m/sec**2")
    assert text != files.pesmos()
    assert_samples(tg.read_records(saved(text)), [A])


def test_knet_trace_is_scaled_and_loses_its_mean(saved):
    obspy = pytest.importorskip("obspy")
    trace = obspy.Trace(4000 * A - 12_345, {"delta": DT, "calib": 1 / 400_000, "knet": {}})
    assert_samples(tg.read_records(trace), [A])


@pytest.mark.parametrize(("code", "motion"), [(6, "displacement"), (7, "velocity")])
def test_sac_of_another_motion_is_refused(code, motion):
    obspy = pytest.importorskip("obspy")
    with pytest.raises(tg.InputError, match=motion):
        tg.read_records(obspy.Trace(A, {"delta": DT, "sac": {"idep": code}}), "gal")


def test_card_numbers_at_the_ends_of_lines_are_no_samples(saved):
    cards = table(*A.reshape(-1, 8).T, np.arange(1, 26))
    assert_samples(tg.read_records(saved(f"NPTS = {COUNT}\n{cards}"), "gal", DT), [A])


@pytest.mark.parametrize("shift", [-0.4 * DT, 0.4 * DT])
def test_one_time_that_is_early_or_late_is_refused(saved, shift):
    times = TIME + np.where(np.arange(COUNT) == 50, shift, 0)
    with pytest.raises(tg.InputError, match="line 5[12]: uneven time step"):
        tg.read_records(saved(table(times, A)), "gal")


@st.composite
def layouts(draw):
    """The first channel, in g, as someone might have typed it."""
    separator = draw(st.sampled_from([" ", "\t", ",", ";", ", ", "   "]))
    columns = draw(st.sampled_from([("acc",), ("time", "acc"), ("no", "time", "acc")]))
    values = {"no": range(1, COUNT + 1), "time": TIME, "acc": (A / 980.665).round(9)}
    lines = table(*map(values.get, columns), separator=separator).splitlines()
    if columns == ("acc",) and draw(st.booleans()):
        lines = fields(values["acc"], draw(st.sampled_from([5, 8])), "14.9f").splitlines()
    for _ in range(draw(st.integers(0, 2))):
        lines.insert(draw(st.integers(0, len(lines))), "")
    bare = [[], [f"{COUNT}"], [f"{COUNT - 1}"], [f"{DT}"], [f"{COUNT} {DT}"], [f"{DT}", f"{COUNT}"]]
    titles = [[], ["El Centro 1940, N-S"], ["# Record 12", ""], [f"NPTS = {COUNT}"]]
    names = draw(st.sampled_from([[], [separator.join(columns)], [separator.join(columns), ""]]))
    claims = draw(st.sampled_from(bare))
    lines = claims + lines if draw(st.booleans()) else lines + claims
    return draw(st.sampled_from(["\n", "\r\n", "\r"])).join(
        draw(st.sampled_from(titles)) + names + lines
    )


@seeded
@given(layouts())
def test_any_layout_gives_the_record_or_an_error(text):
    try:
        read = [
            as_checked_record(each, "a", "g", DT) for each in named_channels(text.encode(), "a")
        ]
    except tg.InputError:
        return
    if not any("read as a sample" in concern for _, concerns in read for concern in concerns):
        assert_samples([record for record, _ in read], SAMPLES[:1])


@pytest.mark.parametrize("write", [*FORMATS, files.pesmos], ids=lambda write: write.__name__)
@settings(seeded, max_examples=40)
@given(st.data())
def test_damaged_file_gives_a_record_or_an_input_error(write, data):
    content = bytearray(write().encode())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, min(len(content), 1500)))
        piece = data.draw(st.sampled_from([b"", b"\n", b"0", b"9e999", b"-", b" ", b"\xff", b"."]))
        content[at : at + data.draw(st.integers(0, 30))] = piece
    for record in read_or_none(content.decode("latin-1")) or ():
        assert record.dt > 0 and np.isfinite(record.acceleration).all()


def test_scale_that_can_be_read_two_ways_takes_the_users_unit(saved):
    path = saved("time,acc (m/s2) x 10^-2\n" + table(TIME, A, separator=","))
    assert_samples([tg.read_record(path, "1e-2 m/s2")], [A])
    with pytest.raises(tg.InputError, match="scaled units"):
        tg.read_record(path, "m/s2")


@pytest.mark.filterwarnings("default::trifunac_gsim.SuspectDataWarning")
@pytest.mark.parametrize(
    ("samples", "units", "concern"),
    [
        (A, "g", "peak of 29. g, which is not physical"),
        (A + 60, "gal", "offset of 60 cm/s2"),
        (A - 60, "gal", "offset of -60 cm/s2"),
        (np.where(A < -290, 20 * A, A), "gal", "g, which is not physical"),
        (np.where(TIME == 0.2, -999, A), "gal", "spike of -999"),
    ],
)
def test_record_that_is_not_physical_gets_a_warning(saved, samples, units, concern):
    with pytest.warns(tg.SuspectDataWarning, match=concern):
        tg.read_record(saved(table(TIME, samples)), units)


def test_drift_that_governs_the_displacement_gets_a_warning(el_centro):
    record = tg.read_record(el_centro)
    assert tg.peaks(record=record).displacement == pytest.approx(8.66, abs=0.02)  # as PEER lists it
    with pytest.warns(
        tg.SuspectDataWarning, match="drifts by 4. ?.* governs its peak displacement"
    ):
        tg.peaks(record=tg.Record(record.acceleration + 0.03, record.dt))


def test_channel_is_chosen_by_name_or_number(saved, cli):
    path = saved(files.csmip())
    for wanted, index in (("up", 1), (3, 2), ("360", 0), ("90deg", 2)):
        assert_samples([tg.read_record(path, channel=wanted)], [SAMPLES[index]])
    with pytest.raises(tg.InputError, match="channels 360 Deg, Up, 90 Deg: choose one"):
        tg.read_record(path)
    frame = pd.read_csv(
        io.StringIO(cli("response", path, "--periods", 0.005, "--format", "csv")[1])
    )
    assert frame["channel"].tolist() == FORMATS[files.csmip]
    np.testing.assert_allclose(frame[["pga", "psa"]].T, [PEAKS / 980.665] * 2, rtol=0.02)
    _, _, errors = cli("compare", path, "--channel", "Up", "--mmi", 8, "--site-class", 0)
    assert "channel Up, is not horizontal" in errors
    assert tg.read_record(saved(files.knet("6"))).channel == "UD2"


@pytest.mark.parametrize(
    ("kind", "factor"),
    [("SD", 1 / 2.54), ("PSV", 2 * np.pi / 2.54), ("PSA", 4 * np.pi**2 / 980.665)],
)
def test_comparison_in_inches(el_centro, kind, factor):
    """SD of El Centro at 1 s and 5% is 11.7 cm, by eqsig."""
    with warnings.catch_warnings(action="ignore", category=tg.UsageWarning):
        model = tg.spectrum(kind, mmi=8, site_class=0, periods=1, length_unit="in")
    assert tg.compare(el_centro, model).observed[0, 0] == pytest.approx(11.67 * factor, rel=0.01)


@pytest.mark.parametrize("kind", ["SAC", "MSEED"])
def test_obspy_files_and_traces(tmp_path, saved, kind):
    obspy = pytest.importorskip("obspy")
    trace = obspy.Trace(A.astype(np.float32), {"delta": DT, "channel": "HNE"})
    trace.write(str(tmp_path / "a"), kind)
    for source in (tmp_path / "a", trace, obspy.Stream([trace])):
        assert_samples(tg.read_records(source, "cm/s2"), [A])
    with pytest.raises(tg.InputError, match="give `units`"):
        tg.response_spectra(trace)
    with pytest.raises(tg.InputError, match="damaged|cut short"):
        tg.read_record(saved((tmp_path / "a").read_bytes()[:-100]), "cm/s2")
    trace.data = (100 * A).astype(np.int32)
    trace.write(str(tmp_path / "a"), kind)
    with pytest.raises(tg.InputError, match="raw counts"):
        tg.read_record(tmp_path / "a", "cm/s2")


def test_workbook(tmp_path):
    pytest.importorskip("openpyxl")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Period": TIME, "Duct.=2": abs(A)}).to_excel(
            book, sheet_name="Sa", index=False
        )
        pd.DataFrame({"time": TIME, "acc (gal)": A, "vel": VELOCITY}).to_excel(book, index=False)
    assert_samples(tg.read_records(tmp_path / "a.xlsx"), [A])


def test_stray_cell_in_a_workbook_costs_little_and_many_are_refused(tmp_path, monkeypatch):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    for row in [("time", "acc (gal)"), *zip(TIME, A, strict=True)]:
        book.active.append(row)
    book.active["XFD5000"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    monkeypatch.setattr("trifunac_gsim.files.text.MAX_CELLS", 25_000)
    assert_samples(tg.read_records(tmp_path / "a.xlsx"), SAMPLES[:1])
    book.active["XFD4000"].number_format = "0.00"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(tg.InputError, match="past the limit of 25,000 cells"):
        tg.read_records(tmp_path / "a.xlsx")


def test_memory_is_a_few_times_the_files_size(saved):
    count = 600_000
    lines = (f"{k / 100:.2f} {a:.5f}\n" for k, a in enumerate(np.resize(A, count)))
    path = saved("time acc (gal)\n" + "".join(lines))
    tracemalloc.start()
    record = tg.read_record(path)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(record.acceleration) == count and peak < 8 * path.stat().st_size


def test_resampling_goes_by_blocks_and_is_bounded(monkeypatch):
    whole = tg.response_spectra(tg.Record(A, DT), [0.01, 0.3, 2], [0, 5])
    monkeypatch.setattr(oscillator, "_BLOCK", 77)
    np.testing.assert_allclose(
        tg.response_spectra(tg.Record(A, DT), [0.01, 0.3, 2], [0, 5]).sv, whole.sv, rtol=0.005
    )
    with pytest.raises(tg.InputError, match="give longer `periods`"):
        tg.response_spectra(tg.Record(np.resize(A, 200_000), 0.5), 0.005)


def with_header(*lines):
    return "\n".join([*lines, "dt = 0.01 s", *(f"{each:.4f}" for each in SINE)]) + "\n"


SINE = 100 * np.sin(np.arange(400) / 8)


@pytest.mark.parametrize(
    ("line", "unit"),
    [
        ("# units: cm", "cm"),
        ("values in cm/s; processed", "cm/s"),
        ("Einheit: mm", "mm"),
        ("valores en m/seg", "m/seg"),
        ("Данные, см/с", "см/с"),
        ("単位：cm", "cm"),
        ("Werte [mm]", "mm"),
        ("Weg (µm)", "µm"),
        ("速度 (kine)", "kine"),
        ("Snelheid (m s-1)", "m s-1"),
        ("Desplazamiento en centímetros", "centímetros"),
        ("units: inches", "inches"),
        ("UNIDADES: CM", "cm"),
        ("VALUES IN M AT THE BASE", "m"),
        ("Смещение, см", "см"),
        ("desplazamiento_cm", "cm"),
        ("Geschwindigkeit (cm/s) max 12.3", "cm/s"),
    ],
)
def test_samples_in_a_unit_of_another_motion_are_refused(saved, line, unit):
    with pytest.raises(tg.InputError, match=f"samples in {unit}, which is a unit of"):
        tg.read_record(saved(with_header(line)), "cm/s2")


@pytest.mark.parametrize(
    "line",
    [
        "Depth: 12 km, sensor at 30 m",
        "Sensor depth (m): 30",
        "Tiefe (m) = 30",
        "Elevation in m",
        "Peak velocity = 12.5 cm/s",
        "PGV (cm/s): 12.5",
        "Vs30 = 400 m/s",
        "Shear-wave velocity in m/s",
        "Geschwindigkeit m/s bis 30 m",
        "Network: CM",
        "Soil: G",
        "converted from g",
        "Höhe in m ü. NN: 450",
        "Distancias en km, cotas en m",
        "Station: Delhi (IN)",
        "Aceleración máxima en g",
        *("Pico (g) 0.199", "Messbereich (g),2", "Derinlik (m) 30", "Time hh:mm", "Rain 30 mm"),
        *("Höchste Geschwindigkeit (cm/s) 12.3", "Station in Metro Manila", "Velocity max = 12"),
        *("Recorded in M 6.5 earthquake", "Station in Ft. Tejon", "Estación en M Hidalgo"),
        "Initial velocity = 0.1 cm/s; Initial displ = 0.0 cm",
        "Peak acceleration, velocity and displacement: 100, 20, 5",
    ],
)
def test_other_units_in_a_header_do_not_count(saved, line):
    record = tg.read_record(saved(with_header(line)), "cm/s2")
    np.testing.assert_allclose(record.acceleration, SINE, atol=1e-4)


@pytest.mark.parametrize(
    ("header", "size"),
    [
        (b"% 400 points of accel data (units: cm/sec/sec)", 1),
        ("$ 记录 (单位: cm/s/s)".encode("gbk"), 1),
        ("$ 记录（单位：gal）".encode("gbk"), 1),
        ("単位 gal".encode("shift_jis"), 1),
        ("Ускорение, мм/с2".encode(), 0.1),
        (b"Einheit m/s2 nach Korrektur", 100),
        (b"Birim: cm/sn2", 1),
        (b"Mineral Virginia 2011 acceleration (m/s2)", 100),
        (b"Acceleration (cm/s2) sampled for 2 min", 1),
        (b"Acceleration (cm/s2) 400", 1),
        (b"Units: meters per second squared", 100),
        (b"Acceleration in m / s^2", 100),
        (b"acc (cm/sec sq)", 1),
        (b"in centimeters per second per second", 1),
        ("Aceleración en mm/seg2".encode("cp1252"), 0.1),
    ],
)
@expect.SUSPECT_DATA
def test_unit_of_acceleration_is_found_in_any_language(saved, header, size):
    file = saved(header + b"\n" + with_header().encode())
    np.testing.assert_allclose(tg.read_record(file).acceleration, size * SINE, atol=size * 1e-4)
    with pytest.raises(tg.InputError, match="says it is in"):
        tg.read_record(file, "g")


@pytest.mark.parametrize(
    "line",
    [
        *("Velocidad (cm/s) 400 puntos", "Velocity at depth (cm/s)", "Mindanao velocity (cm/s)"),
        "Velocity (cm/s)\nIntegrated from acceleration (cm/s2)",
    ],
)
def test_velocity_beside_other_words_is_refused(saved, line):
    with pytest.raises(tg.InputError, match="velocity"):
        tg.read_record(saved(with_header(line)), "cm/s2")


@pytest.mark.parametrize(
    "line",
    [
        *("in tenths of g", "Einheit m/s2 x 100", "Einheit milli g", "acc (µg)", "acc (μg)"),
        *("en décimas de g", "en % de g", "in Prozent von g", "en centésimas de m/s2"),
        *("Acceleration x 100 (g)", "acc (x10^-3) (g)", "acc (μm/s2)".encode("cp932")),
    ],
)
def test_scale_beside_a_unit_is_never_dropped(saved, line):
    header = line if isinstance(line, bytes) else line.encode()
    with pytest.raises(tg.InputError, match="units"):
        tg.read_record(saved(header + b"\n" + with_header().encode()))


@pytest.mark.parametrize(
    ("line", "quoted"),
    [
        ("Acceleration in gal times 10", "times 10"),
        ("Beschleunigung (gal) mal zehn", "mal zehn"),
        ("Einheit cm/s2 geteilt durch 100", "geteilt durch 100"),
        ("10 times the acceleration [gal]", "10 times the acceleration"),
        ("1/17/94 channel 1 X (gal)", "1/17/94 channel 1 x"),
        ("Einheit cm/s2 mal 10", "mal 10"),
        ("acc (gal) tenfold dt = 0.01", "tenfold"),
    ],
)
def test_what_is_left_over_beside_the_unit_is_quoted(saved, line, quoted):
    with pytest.warns(tg.SuspectDataWarning, match=f"has “{quoted}” beside its unit"):
        record = tg.read_record(saved(with_header(line)))
    np.testing.assert_allclose(record.acceleration, SINE, atol=1e-4)
    scaled = tg.read_record(saved(with_header(line)), "0.1 gal")  # as the warning advises
    np.testing.assert_allclose(scaled.acceleration, SINE / 10, atol=1e-4)


@pytest.mark.parametrize("units", [None, "cm/s2"])
@pytest.mark.parametrize(
    "lines",
    [
        ("Units are sec and g/10.", "Peak acceleration = 100.0 cms/sec/sec at 2.9 sec"),
        ("raw data (g)", "corrected (cm/s2)", "PGA = 0.102 g"),
        ("Scale factor = 0.1", "acc (gal) as converted", "PGA (m/s2): 1.00"),
    ],
    ids=lambda lines: lines[0],
)
def test_of_several_units_the_headers_own_peak_decides(saved, lines, units):
    told = pytest.warns(tg.SuspectDataWarning, match="read in .*, as its peak says, and not in")
    with nullcontext() if units else told:
        record = tg.read_record(saved(with_header(*lines)), units)
    np.testing.assert_allclose(record.acceleration, SINE, atol=1e-4)


def test_peak_that_is_rounded_too_far_decides_nothing(saved):
    """In cm/s2 the peak is 0.102 g, which is 0.2 g to within its last digit."""
    file = saved(with_header("PGA = 0.2 g", "raw data (cm/s2)", "scaled (in/s2)"))
    with pytest.raises(tg.InputError, match="several or scaled units"):
        tg.read_record(file)
    np.testing.assert_allclose(tg.read_record(file, "in/s2").acceleration, 2.54 * SINE, atol=1e-3)


@pytest.mark.parametrize("title", ["Acceleration (g)*10", "Acceleration (g)/10"])
def test_title_of_two_words_is_not_the_names_of_two_columns(saved, title):
    with pytest.raises(tg.InputError, match="scaled units"):
        tg.read_record(saved(f"{title}\n{table(TIME, A / 1000)}"), "g")


def test_units_that_agree_with_the_peak_are_taken_and_no_others(saved):
    file = saved(with_header("acc (g)", "PGA = 0.0102 g"))
    np.testing.assert_allclose(tg.read_record(file, "mm/s2").acceleration, SINE / 10, atol=1e-4)
    with pytest.raises(tg.InputError, match="says it is in g, not cm/s2"):
        tg.read_record(file, "cm/s2")
    with pytest.raises(tg.InputError, match="says it is in m/s2"):  # 1 g ± 1 g says too little
        tg.read_record(saved(with_header("acc (m/s2)", "PGA = 1 g")), "cm/s2")
    with pytest.raises(tg.InputError, match="several or scaled units, “g; cm/s2”"):
        tg.read_record(saved(with_header("raw data (g)", "corrected (cm/s2)")))


@pytest.mark.parametrize(
    "line",
    ["Sampling rate = 5 ms", "Sampling rate: 0.005 s", "Sampling rate: 200 s/s", "dt = 5 (ms)"],
)
def test_step_is_read_with_its_own_unit(saved, line):
    assert tg.read_record(saved(with_header().replace("dt = 0.01 s", line)), "cm/s2").dt == 0.005


def test_of_two_counts_that_of_the_samples_wins(saved):
    text = with_header("% No. of points = 950", "% 400 points of acc data")
    assert len(tg.read_record(saved(text), "cm/s2").acceleration) == 400
    with pytest.raises(tg.InputError, match="cut short: it has 399 samples .* 400"):
        tg.read_record(saved(text.rsplit("\n", 2)[0]), "cm/s2")


@pytest.mark.parametrize("indent", [" ", "\t"])
@pytest.mark.parametrize("write", FORMATS)
def test_white_space_before_a_header_line_changes_no_format(saved, write, indent):
    clean = tg.read_records(saved(write()))
    indented = tg.read_records(saved(re.sub(r"(?m)^(?=[#A-Za-z])", indent, write())))
    for one, other in zip(clean, indented, strict=True):
        assert (one.channel, one.dt) == (other.channel, other.dt)
        np.testing.assert_array_equal(one.acceleration, other.acceleration)
