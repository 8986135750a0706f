"""Writing results where analysts run us: in a container, on a full disk, and on Windows."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from reference import ROOT

import trifunac_gsim as tg
from trifunac_gsim.cli import printing

EXAMPLES = ROOT / "examples"
MOUNTING = ["unshare", "--map-root-user", "--mount", "sh", "-c"]
can_mount = pytest.mark.skipif(
    not shutil.which("unshare")
    or subprocess.run([*MOUNTING, "mount -t tmpfs none /mnt"], capture_output=True).returncode,
    reason="needs a mount namespace",
)


def with_disk(folder, options, script):
    """Run a script where `disk` is a mount point of its own. Returns its output and its errors."""
    (folder / "disk").mkdir()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [*MOUNTING, f"mount -t tmpfs -o {options} none disk && {script}"],
        env=os.environ | {"PATH": path, "EXAMPLES": str(EXAMPLES)},
        cwd=folder,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert "Traceback" not in done.stderr and "Exception ignored" not in done.stderr
    return done.stdout, [line for line in done.stderr.splitlines() if line.startswith("error")]


@can_mount
@pytest.mark.engine
@pytest.mark.parametrize(
    "command",
    ["export $EXAMPLES/job_one_site.ini", "uhs $EXAMPLES/job_one_site.ini --write-job"],
)
@pytest.mark.real_launch
def test_mount_point_under_a_read_only_parent(tmp_path, command):
    prepare = "mkdir disk/out && mount -t tmpfs none disk/out && mount -o remount,ro,bind disk"
    output, errors = with_disk(
        tmp_path, "rw", f"{prepare}; trifunac {command} disk/out; ls -A disk/out"
    )
    names = output.splitlines()
    assert not errors and "job_one_site.ini" in names and not any(x[0] == "." for x in names)


@can_mount
def test_read_only_folder_is_found_before_any_work(tmp_path):
    command = "trifunac fit missing.csv --out disk/fit.csv"
    output, [error] = with_disk(tmp_path, "ro,size=64k", command)  # small, but it is not full
    assert not output and "cannot write disk/fit.csv: Read-only file system" in error


@can_mount
def test_pipe_and_mounted_file_are_written_and_not_replaced(tmp_path):
    prepare = "touch disk/host.csv bound.csv; mount --bind disk/host.csv bound.csv; mkfifo pipe"
    command = "trifunac fit $EXAMPLES/simulated.csv --out bound.csv --tests pipe"
    script = f"{prepare}; timeout 60 cat pipe >read.csv & {command}; wait; cp disk/host.csv ."
    assert not with_disk(tmp_path, "rw", script)[1] and (tmp_path / "pipe").is_fifo()
    tg.refit(EXAMPLES / "simulated.csv").save(tmp_path / "fit.csv")
    assert (tmp_path / "host.csv").read_text() == (tmp_path / "fit.csv").read_text()
    assert "ks_p" in (tmp_path / "read.csv").read_text()


@pytest.mark.skipif(not Path("/dev/stdout").exists(), reason="needs /dev/stdout")
@pytest.mark.parametrize("mode", ["a", "w"])
def test_standard_output_that_goes_to_a_file_is_written_in_its_turn(tmp_path, mode):
    command = ["fit", EXAMPLES / "simulated.csv", "--out", "/dev/stdout"]
    with open(tmp_path / "log", mode) as log:
        print("before", file=log, flush=True)
        subprocess.run([sys.executable, "-m", "trifunac_gsim", *command], stdout=log, check=True)
        print("after", file=log)
    tg.refit(EXAMPLES / "simulated.csv").save(tmp_path / "fit.csv")
    assert (tmp_path / "log").read_text() == f"before\n{(tmp_path / 'fit.csv').read_text()}after\n"


def test_private_file_stays_private_when_it_is_replaced(tmp_path):
    (tmp_path / "psv.svg").touch(0o600)
    tg.spectrum(mmi=8, site_class=0).plot(tmp_path / "psv.svg")
    written = (tmp_path / "psv.svg").stat()
    assert written.st_size and written.st_mode & 0o777 == 0o600


def test_two_outputs_cannot_share_a_name(tmp_path, cli):
    file = tmp_path / "one.png"
    for command in (
        ["uhs", EXAMPLES / "felt.csv", "--site-class", 0, "--plot", file, "--plot-curves", file],
        ["fit", EXAMPLES / "simulated.csv", "--out", file, "--tests", file],
    ):
        status, _, errors = cli(*command)
        assert status == 1 and "two outputs are both named" in errors and not file.exists()


def test_new_volume_is_empty_and_any_other_entry_is_named(tmp_path, cli):
    (tmp_path / "lost+found").mkdir()
    (tmp_path / ".hidden").touch()
    assert f"{tmp_path / '.hidden'} is there" in cli("example", tmp_path)[2]
    (tmp_path / ".hidden").unlink()
    assert cli("example", tmp_path)[0] == 0 and (tmp_path / "job.ini").is_file()


def test_request_to_end_leaves_no_half_written_folder(tmp_path):
    script = """import signal
from trifunac_gsim.files.output import new_folder
with new_folder(".") as scratch:
    (scratch / "half").touch()
    signal.raise_signal(signal.SIGTERM)"""
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path)
    assert done.returncode == 128 + signal.SIGTERM and not any(tmp_path.iterdir())


@can_mount
def test_full_disk_loses_no_other_output_and_leaves_no_cut_file(tmp_path):
    command = "trifunac fit $EXAMPLES/simulated.csv --out fit.csv --plot disk/fit.png --tests t.csv"
    output, [error] = with_disk(tmp_path, "size=8k", f"{command}; echo status $? [$(ls -A disk)]")
    assert f"the disk of {tmp_path / 'disk'} is full" in error
    assert "Share of periods" in output and output.endswith("status 1 []\n")
    assert (tmp_path / "fit.csv").is_file() and (tmp_path / "t.csv").is_file()


@can_mount
def test_fit_that_cannot_be_saved_is_printed(tmp_path):
    header, *rows = (EXAMPLES / "simulated.csv").read_text().splitlines()[1:]
    at_two_dampings = [header, *rows, *(re.sub(",([HV]),5,", r",\1,10,", row) for row in rows)]
    (tmp_path / "flat.csv").write_text("\n".join(at_two_dampings))  # its fit takes two blocks
    with_disk(tmp_path, "size=4k", "trifunac fit flat.csv --out disk/fit.csv 2>log")
    fit = tg.refit(tmp_path / "flat.csv")
    fit.save(tmp_path / "fit.csv")
    assert (tmp_path / "fit.csv").read_text() in (tmp_path / "log").read_text()


@can_mount
def test_output_redirected_to_a_full_disk(tmp_path):
    command = "trifunac spectrum --mmi 4,5,6,7,8 --site-class 0,1,2 --format csv >disk/out.csv"
    _, [error] = with_disk(tmp_path, "size=4k", command)
    assert "No space left" in error


@can_mount
@pytest.mark.engine
@pytest.mark.parametrize(
    ("size", "script", "message"),
    [
        (
            "40k",
            "trifunac export $EXAMPLES/job_one_site.ini disk/out",
            "the disk of {}/disk/out is",
        ),
        ("300k", "TMPDIR=$PWD/disk trifunac uhs $EXAMPLES/job_psv.ini", "files, {}/disk, is full"),
    ],
)
@pytest.mark.real_launch
def test_full_disk_under_the_engine(tmp_path, size, script, message):
    output, [error] = with_disk(tmp_path, f"size={size}", f"{script}; ls disk")
    assert message.format(tmp_path) in error and not {"out", "oqdata"} & set(output.split())


@pytest.mark.parametrize(
    ("platform", "path", "written"),
    [
        ("win32", r"C:\study\job.ini", r"C:\study\job.ini"),
        ("win32", r"R&D study\job.ini", r'"R&D study\job.ini"'),
        ("linux", "R&D study/job.ini", "'R&D study/job.ini'"),
    ],
)
def test_printed_command_is_quoted_for_the_users_shell(monkeypatch, platform, path, written):
    monkeypatch.setattr(sys, "platform", platform)
    assert printing.for_shell(path) == written


def test_output_in_a_code_page(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "trifunac_gsim", "example", "Şile é"],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        cwd=tmp_path,
        capture_output=True,
    )
    assert done.stdout.decode("cp1252") == "Run it with: oq run '\\u015eile é/job_psv.ini'\n"
    assert done.returncode == 0 and (tmp_path / "Şile é/job.ini").is_file()


@pytest.mark.parametrize("has_supported", [True, False])
def test_make_finds_a_supported_python_or_stops_at_once(tmp_path, has_supported):
    tools = tmp_path / "bin"
    for old in (tools / "python3", tmp_path / ".venv/bin/python"):  # and a try that has failed
        old.parent.mkdir(parents=True)
        old.write_text("#!/bin/sh\nexit 1\n")
        old.chmod(0o755)
    if has_supported:
        (tools / "python3.12").symlink_to(os.path.realpath(sys.executable))
    command = [shutil.which("bash"), ROOT / ".ci/venv", ".venv"]
    environment = {"PATH": str(tools), "HOME": str(tmp_path)}
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    if has_supported:
        version = subprocess.check_output([tmp_path / ".venv/bin/python", "-V"], text=True)
        assert version.split()[1] == sys.version.split()[0]
    else:
        assert done.returncode and len(done.stderr.splitlines()) == 1
        assert "3.11, 3.12 or 3.13" in done.stderr
