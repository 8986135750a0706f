"""The one way to change a job: on a copy, in which all else stays as it was written."""

import configparser
import io
import os
import re
import shutil
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import mkdtemp
from xml.etree import ElementTree

import tomlkit
from configupdater import ConfigUpdater
from openquake.commonlib import readinput
from openquake.hazardlib.gsim.base import registry

from ...openquake.gsim.branches import classes_in, table_of, text_of
from ...runtime.engine_types import GsimTable, JobParameters
from ..branch import Branch
from ..request import Overrides
from .reading import Job, describe, options_in


class EditedJob:
    """Change `texts`, `changes` and `dropped`. Then run `parameters`, or `write` it to a folder."""

    def __init__(self, job: Job, changes: Mapping[str, str], dropped: Collection[str]) -> None:
        self.job = job
        self.changes, self.dropped = dict(changes), set(dropped)  # options of the job file
        self.texts = [branch.text for branch in job.branches]

    def override(self, overrides: Overrides) -> None:
        """Set these arguments in every branch."""
        self.texts = [_edited(x, lambda table: set_arguments(table, overrides)) for x in self.texts]

    def replace_ours(self, text: str) -> None:
        """Put this GSIM in the place of each Trifunac and Anderson model, and of its modifiers."""

        def has_only_ours(table: GsimTable) -> bool:
            return describe(text_of(table), "*", "", {}, self.job.read_file).has_only_ours

        def replace_in(table: GsimTable) -> None:
            for name, arguments in list(table.items()):
                if name in registry and has_only_ours({name: arguments}):
                    [(new_name, new_arguments)] = table_of(text).items()
                    weight = {"weight": arguments["weight"]} if "weight" in arguments else {}
                    del table[name]
                    table[new_name] = new_arguments | weight  # in an average, it keeps that
                elif isinstance(arguments, dict):
                    replace_in(arguments)

        for number, branch in enumerate(self.job.branches):
            if branch.has_only_ours:
                self.texts[number] = text
            elif branch.ours:
                replace_in(table := table_of(branch.text))
                self.texts[number] = text_of(table)

    def branches(self) -> list[Branch]:
        """Those of the job, as the edits have left them."""
        described = []
        for old, text in zip(self.job.branches, self.texts, strict=True):
            new = describe(text, old.region_type, old.branch_id, old.weights, self.job.read_file)
            described.append(new._replace(ilabel=old.ilabel))
        return described

    def like_branches(self) -> list[list[int]]:
        """The numbers of the branches of one set that the edits have made the same."""
        by_model: dict[tuple[int, str, str], list[int]] = {}
        for number, (branch, text) in enumerate(zip(self.job.branches, self.texts, strict=True)):
            model = str(table_of(text))  # as text, the order of modifiers counts too
            by_model.setdefault((branch.ilabel, branch.region_type, model), []).append(number)
        return [numbers for numbers in by_model.values() if numbers[1:]]

    def parameters(self) -> JobParameters:
        """For the engine. Only a logic tree that has changed is copied, with its own files."""
        parameters = self.job.parameters(self._options(self.texts), self.dropped)
        if self.job.tree_file and self._has_new_texts(self.texts):
            folder = Path(mkdtemp(dir=self.job.scratch))
            place_of = _copy({self.job.tree_file, *self._files_of_gsims()}, folder)
            self._write_tree(place_of(self.job.tree_file), self._portable_texts())
            parameters["inputs"]["gsim_logic_tree"] = str(place_of(self.job.tree_file))
        return parameters

    def copy_inputs(self, folder: Path) -> Callable[[Path], Path]:
        """Copy all the job's files. Returns the function from a path to that of its copy."""
        oq = self.job.oqparam(self.job.parameters(self.changes, self.dropped), validate=False)
        files = {*map(Path, readinput.get_input_files(oq)), *self._files_of_gsims()}
        files.discard(Path(self.job.written["inputs"].get("input_zip", "")))  # it is unpacked
        return _copy(files, folder)

    def write(self, place_of: Callable[[Path], Path], section: str, comment: str) -> Path:
        """Edit the copy. Returns its job file, in which the changes have a section of their own."""
        texts = self._portable_texts()
        if self.job.tree_file and self._has_new_texts(texts):
            self._write_tree(place_of(self.job.tree_file), texts)
        text = _edited_ini(self.job.file, section, self._options(texts), self.dropped)
        place_of(self.job.file).write_text(f"# {comment}\n{text}", encoding="utf-8")
        return place_of(self.job.file)

    def _has_new_texts(self, texts: list[str]) -> bool:
        return texts != [branch.text for branch in self.job.branches]

    def _options(self, texts: list[str]) -> dict[str, str]:
        """A job without a logic tree has its one GSIM among the options."""
        has_new_gsim = self.job.tree_file is None and self._has_new_texts(texts)
        return self.changes | ({"gsim": texts[0]} if has_new_gsim else {})

    def _files_of_gsims(self) -> list[Path]:
        tables = map(table_of, self.texts)
        return [path for table in tables for *_, path in self.job.file_arguments(table)]

    def _portable_texts(self) -> list[str]:
        """An absolute path would lead out of the copy."""

        def edit(table: GsimTable) -> None:
            for arguments, name, path in list(self.job.file_arguments(table)):
                if os.path.isabs(arguments[name]):
                    arguments[name] = Path(os.path.relpath(path, self.job.gsims_folder)).as_posix()

        return [_edited(text, edit) for text in self.texts]

    def _write_tree(self, copy: Path, texts: list[str]) -> None:
        parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
        tree = ElementTree.parse(str(self.job.tree_file), parser)
        nodes = tree.findall(".//{*}uncertaintyModel")  # any further trees are not read
        for node, branch, text in zip(nodes, self.job.branches, texts, strict=False):
            if text != branch.text:
                node.text, node.attrib = text, {}
                for comment in node:
                    comment.tail = None  # it was a part of the old text
        parent_of = {child: parent for parent in tree.iter() for child in parent}
        for first, *others in self.like_branches():  # the engine refuses them, so they become one
            weights = [self.job.branches[number].weights for number in (first, *others)]
            element = parent_of[nodes[first]]
            tag = element.findall("{*}uncertaintyWeight")[0].tag
            element[:] = [nodes[first]]
            for imt in dict.fromkeys(imt for each in weights for imt in each):
                total = sum(each.get(imt, each["weight"]) for each in weights)
                attributes = {} if imt == "weight" else {"imt": imt}
                ElementTree.SubElement(element, tag, attributes).text = f"{total:.12g}"
            for other in (parent_of[nodes[number]] for number in others):
                parent_of[other].remove(other)
        namespace = tree.getroot().tag.removeprefix("{").partition("}")[0]
        ElementTree.register_namespace("", namespace)  # or every tag would get a prefix
        tree.write(copy, encoding="utf-8")


def set_arguments(table: GsimTable, overrides: Overrides) -> None:
    """Set them on each Trifunac and Anderson class of a branch, at any depth."""
    for name, arguments, holder in list(classes_in(table)):
        if not getattr(registry[name], "KIND", ""):
            continue
        arguments.update(overrides)
        if "site_class" in overrides:  # the class no longer comes from Vs30
            arguments.pop("vs30_limits", None)
            if holder is arguments:
                arguments["gmpe_name"] = name.removesuffix("Vs30")
            elif name.endswith("Vs30"):
                holder[name.removesuffix("Vs30")] = holder.pop(name)


def _edited(text: str, edit: Callable[[GsimTable], None]) -> str:
    """The user's own text with this edit, if the engine reads that as it should."""
    wanted = table_of(text)
    edit(wanted)
    if wanted == table_of(text):
        return text
    with suppress(Exception):  # the engine's parser takes some texts that are not TOML
        document = tomlkit.parse(text)
        edit(document)
        if str(table_of(document.as_string())) == str(wanted):  # as text, the order counts too
            return document.as_string().strip()
    return text_of(wanted)


def _edited_ini(file: Path, section: str, options: Mapping[str, str], dropped: set[str]) -> str:
    """The user's own text with these edits, if the other options are then read as before."""
    text = file.read_text("utf-8-sig").rstrip() + "\n"
    kept = {
        name: re.sub(r"\.zip(?!\S)", ".xml", value) if name.endswith("_file") else value  # unpacked
        for name, value in options_in(text)
        if name not in dropped and name not in options
    }
    with suppress(configparser.Error):
        edited = _with_users_layout(text, kept, section, options)
        if [each for each in options_in(edited) if each[0] not in options] == list(kept.items()):
            return edited
    # As with a comment inside a value, or a [DEFAULT], beside which the engine takes one section.
    plain, written = configparser.ConfigParser(interpolation=None), io.StringIO()
    plain.read_dict({"general": kept, section: options})
    written.writelines(re.findall(r"(?m)^[ \t]*([#;].*\n)", text))
    plain.write(written)
    return written.getvalue()


def _with_users_layout(
    text: str, kept: Mapping[str, str], section: str, options: Mapping[str, str]
) -> str:
    ini = ConfigUpdater().read_string(text)
    for each in ini.iter_sections():
        for name, option in each.items():
            if name not in kept:
                del each[name]
            elif name.endswith("_file") and option.value != kept[name]:
                option.value = " ".join(kept[name].splitlines())
    if options and section not in ini:
        ini.add_section(section)
    for name, value in options.items():
        first, *further = value.splitlines()
        ini.set(section, name, first)
        for line in further:
            ini[section][name].append(line)
    return str(ini)


def _copy(files: Collection[Path], folder: Path) -> Callable[[Path], Path]:
    """The files keep their places relative to each other. A link becomes a plain file."""
    base = os.path.commonpath([path.parent for path in files])

    def place_of(path: Path) -> Path:
        return folder / path.relative_to(base)

    for path in files:
        place_of(path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, place_of(path))
    return place_of
