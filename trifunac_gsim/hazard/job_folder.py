"""Write the user's job with our levels into a folder of its own, ready for `oq`."""

import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from xml.etree import ElementTree

from .._version import __version__
from ..files.output import new_folder
from . import gsim_texts
from .design_set import in_words
from .job import DISCARDED, Job, read_ini
from .levels import first_levels
from .request import Overrides, Request


def write_job_folders(
    job_ini: Path, folder: str | Path, request: Request, say: Callable[[str], None]
) -> list[Path]:
    """Returns the new job files. Each of several combinations gets a folder of its own."""
    combinations, written = request.combinations(), []
    with TemporaryDirectory(prefix="trifunac-") as scratch, new_folder(folder) as target:
        job = Job(job_ini, request, Path(scratch), say)
        for warning in job.warnings:
            say(f"warning: {warning}")
        for overrides in combinations:
            name = "_".join(in_words(overrides)).replace(" ", "-") if combinations[1:] else ""
            written.append(
                Path(folder, _write_job(job, overrides, target / name).relative_to(target))
            )
    return written


def _write_job(job: Job, overrides: Overrides, target: Path) -> Path:
    """Inputs keep their places relative to the job file."""
    from openquake.commonlib import readinput

    changes = job.changes(first_levels(job.kind, job.periods))
    inputs = job.written["inputs"]
    ini = Path(inputs["job_ini"])
    gsims = _Gsims(ini, inputs.get("gsim_logic_tree"), job.written.get("gsim"))
    if overrides:
        gsims.override(overrides)
    oq = readinput.get_oqparam(job.parameters(changes), validate=False)
    files = {*map(Path, readinput.get_input_files(oq)), *gsims.take_files()}
    base = Path(os.path.commonpath([path.parent for path in files]))
    for path in files:
        (target / path.relative_to(base)).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, target / path.relative_to(base))
    changes |= gsims.write(lambda path: target / path.relative_to(base))
    written = target / ini.relative_to(base)
    _write_ini(written, changes)
    readinput.get_oqparam(str(written))  # a refusal now, and not on the cluster
    return written


def _write_ini(path: Path, changes: dict[str, str]) -> None:
    parser = read_ini(path)
    for section in parser.sections():
        for name in (*DISCARDED, *changes):
            parser.remove_option(section, name)
        for name, value in parser[section].items():  # the engine has unpacked these
            if name.endswith("_file") and value.endswith(".zip"):
                parser[section][name] = value.removesuffix(".zip") + ".xml"
    parser["uniform_risk"] = changes
    with open(path, "w", encoding="utf-8") as file:
        file.write(f"# Written by trifunac-gsim {__version__}. Run it with oq, and give the ")
        file.write("calculation to trifunac uhs.\n")
        parser.write(file)


class _Gsims:
    """Those of a logic tree, or the one after `gsim =`, as tables that can be edited."""

    def __init__(self, ini: Path, tree_file: str | None, text: str | None) -> None:
        self.home = Path(tree_file or ini)
        self.tree = ElementTree.parse(tree_file) if tree_file else None
        self.nodes: list[Any] = self.tree.findall(".//{*}uncertaintyModel") if self.tree else []
        self.tables = [gsim_texts.parse(each) for each in self.nodes or [text]]
        self.is_changed = False

    def override(self, overrides: Overrides) -> None:
        for table in self.tables:
            gsim_texts.override(table, overrides)
        self.is_changed = True

    def take_files(self) -> Iterator[Path]:
        """The files among their arguments, whose paths become relative."""
        for _, arguments in (each for table in self.tables for each in gsim_texts.tables_in(table)):
            for name, value in arguments.items():
                path = Path(os.path.abspath(self.home.parent / str(value)))
                if name.endswith(("_file", "_table")) and path.is_file():
                    yield path
                    if os.path.isabs(value):
                        arguments[name] = Path(os.path.relpath(path, self.home.parent)).as_posix()
                        self.is_changed = True

    def write(self, place_of: Callable[[Path], Path]) -> dict[str, Any]:
        """Returns what has to change in the job file."""
        import toml

        if not self.is_changed:
            return {}
        if self.tree is None:
            return {"gsim": toml.dumps(self.tables[0])}
        for node, table in zip(self.nodes, self.tables, strict=True):
            node.text, node.attrib = toml.dumps(table), {}
        ElementTree.register_namespace("", self.tree.getroot().tag[1:].split("}")[0])
        self.tree.write(place_of(self.home), encoding="utf-8")
        return {}
