"""A copy of a job with all its inputs, whose GSIMs and parameters can be edited."""

import copy
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from . import gsim_texts
from .job import read_ini


class JobCopy:
    """It copies the files at once, and they keep their places relative to the job file.

    `gsims` has a table for each branch, or for the one after `gsim =`. Edit those, then `write`.
    """

    def __init__(self, written: Mapping[str, Any], oq: Any, target: Path) -> None:
        from openquake.commonlib import readinput

        self._ini = Path(written["inputs"]["job_ini"])
        tree_file = written["inputs"].get("gsim_logic_tree")
        self.gsims_file = Path(tree_file or self._ini)  # the user's own
        self._has_tree = bool(tree_file)
        models = _models(ElementTree.parse(tree_file)) if tree_file else [written.get("gsim")]
        self.gsims = [gsim_texts.parse(each) for each in models]
        self._as_written = copy.deepcopy(self.gsims)

        files = {*map(Path, readinput.get_input_files(oq)), *self._take_files_of_gsims()}
        files.discard(Path(written["inputs"].get("input_zip", "")))  # it has been unpacked
        base = Path(os.path.commonpath([path.parent for path in files]))
        for path in files:
            (target / path.relative_to(base)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target / path.relative_to(base))
        self.job_folder = target / self._ini.parent.relative_to(base)
        self.gsims_folder = target / self.gsims_file.parent.relative_to(base)

    def write(
        self, section: str, changes: Mapping[str, str], dropped: Iterable[str], comment: str
    ) -> Path:
        """Returns the new job file, in which `changes` have a section of their own."""
        import toml

        if self.gsims != self._as_written and not self._has_tree:
            changes = {**changes, "gsim": toml.dumps(self.gsims[0])}
        elif self.gsims != self._as_written:
            self._write_tree()
        parser, removed = read_ini(self._ini), (*dropped, *changes)
        for each in parser.sections():
            for name in removed:
                parser.remove_option(each, name)
            for name, value in parser[each].items():  # the engine has unpacked these
                if name.endswith("_file") and value.endswith(".zip"):
                    parser[each][name] = value.removesuffix(".zip") + ".xml"
        parser.read_dict({section: changes} if changes else {})
        with open(self.job_folder / self._ini.name, "w", encoding="utf-8") as file:
            file.write(f"# {comment}\n")
            parser.write(file)
        return self.job_folder / self._ini.name

    def _take_files_of_gsims(self) -> Iterator[Path]:
        """The files among their arguments, whose paths become relative."""
        folder = self.gsims_file.parent
        for _, arguments in (each for table in self.gsims for each in gsim_texts.tables_in(table)):
            for name, value in arguments.items():
                path = Path(os.path.abspath(folder / str(value)))
                if name.endswith(("_file", "_table")) and path.is_file():
                    yield path
                    if os.path.isabs(value):
                        arguments[name] = Path(os.path.relpath(path, folder)).as_posix()

    def _write_tree(self) -> None:
        import toml

        tree = ElementTree.parse(self.gsims_file)
        for node, table, before in zip(_models(tree), self.gsims, self._as_written, strict=True):
            if table != before:
                node.text, node.attrib = toml.dumps(table), {}
        ElementTree.register_namespace("", tree.getroot().tag[1:].split("}")[0])
        tree.write(self.gsims_folder / self.gsims_file.name, encoding="utf-8")


def _models(tree: Any) -> list[Any]:
    return list(tree.findall(".//{*}uncertaintyModel"))
