"""The one way to change a job: on a copy, in which all else stays as it was written."""

import configparser
import copy
import io
import os
import re
import shutil
from collections.abc import Callable, Collection, Mapping, Sequence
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

# For a job that has one GSIM and no logic tree, when that GSIM is to become several.
_TREE_OF_ONE_BRANCH = """<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">
<logicTree logicTreeID="tree"><logicTreeBranchSet uncertaintyType="gmpeModel">
<logicTreeBranch branchID="b"><uncertaintyModel/><uncertaintyWeight/></logicTreeBranch>
</logicTreeBranchSet></logicTree></nrml>"""


class EditedJob:
    """Change `texts`, `changes` and `dropped`. Then run `parameters`, or `write` it to a folder."""

    def __init__(self, job: Job, changes: Mapping[str, str], dropped: Collection[str]) -> None:
        self.job = job
        self.changes, self.dropped = dict(changes), set(dropped)  # options of the job file
        self.texts = [branch.text for branch in job.branches]
        self._origins = list(range(len(self.texts)))  # for each text, which of the job's branches

    def override(self, overrides: Overrides) -> None:
        """Set these arguments in every branch."""
        self.texts = [_edited(x, lambda table: set_arguments(table, overrides)) for x in self.texts]

    def replace_ours(self, texts: Sequence[str]) -> None:
        """Put a GSIM in the place of each Trifunac and Anderson model, and of its modifiers.

        With several texts, each branch of ours becomes as many, which share its weight equally.
        """
        self.texts, self._origins = [], []
        for number, branch in enumerate(self.job.branches):
            new = [self._replaced(branch, x) for x in texts] if branch.ours else [branch.text]
            self.texts += new
            self._origins += [number] * len(new)

    def _replaced(self, branch: Branch, text: str) -> str:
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

        if branch.has_only_ours:
            return text
        replace_in(table := table_of(branch.text))
        return text_of(table)

    def branches(self) -> list[Branch]:
        """Those of the job, as the edits have left them."""
        described = []
        for origin, text in zip(self._origins, self.texts, strict=True):
            old, parts = self.job.branches[origin], self._origins.count(origin)
            weights = {imt: weight / parts for imt, weight in old.weights.items()}
            new = describe(text, old.region_type, old.branch_id, weights, self.job.read_file)
            described.append(new._replace(ilabel=old.ilabel))
        return described

    def like_branches(self) -> list[list[int]]:
        """The numbers of the branches of one set that the edits have made the same."""
        return [numbers for numbers in self._distinct_branches() if numbers[1:]]

    def _distinct_branches(self) -> list[list[int]]:
        by_model: dict[tuple[int, str, str], list[int]] = {}
        for number, (origin, text) in enumerate(zip(self._origins, self.texts, strict=True)):
            old = self.job.branches[origin]
            model = str(table_of(text))  # as text, the order of modifiers counts too
            by_model.setdefault((old.ilabel, old.region_type, model), []).append(number)
        return list(by_model.values())

    def parameters(self) -> JobParameters:
        """For the engine. Only a logic tree that has changed is copied, with its own files."""
        if not (self._has_new_texts(self.texts) and (self.job.tree_file or self.texts[1:])):
            return self.job.parameters(self._options(self.texts), self.dropped)
        parameters = self.job.parameters(self.changes, {*self.dropped, "gsim"})
        original = self.job.tree_file or self.job.file
        place_of = _copy({original, *self._files_of_gsims()}, Path(mkdtemp(dir=self.job.scratch)))
        tree_file = place_of(original).with_suffix(".xml")
        self._write_tree(tree_file, self._portable_texts())
        parameters["inputs"]["gsim_logic_tree"] = str(tree_file)
        return parameters

    def input_files(self) -> set[Path]:
        oq = self.job.oqparam(self.job.parameters(self.changes, self.dropped), validate=False)
        files = {*map(Path, readinput.get_input_files(oq)), *self._files_of_gsims()}
        files.discard(Path(self.job.written["inputs"].get("input_zip", "")))  # it is unpacked
        return files

    def copy_inputs(self, folder: Path) -> Callable[[Path], Path]:
        """Copy all the job's files. Returns the function from a path to that of its copy."""
        return _copy(self.input_files(), folder)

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

    def _write_tree(self, file: Path, texts: list[str]) -> None:
        parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
        tree = ElementTree.parse(self.job.tree_file or io.StringIO(_TREE_OF_ONE_BRANCH), parser)
        parent_of = {child: parent for parent in tree.iter() for child in parent}
        nodes = tree.findall(".//{*}uncertaintyModel")
        nodes = nodes[: len(self.job.branches)]  # the engine does not read any further trees
        elements, branches = [parent_of[node] for node in nodes], self.branches()
        # The engine refuses branches that are the same, so they become one.
        for first, *others in self._distinct_branches():
            origin = self._origins[first]
            element, branch_set = copy.deepcopy(elements[origin]), parent_of[elements[origin]]
            if texts[first] != self.job.branches[origin].text:
                _set_model(element, texts[first])
            if others or self._origins.count(origin) > 1:
                _set_weights(element, [branches[number].weights for number in (first, *others)])
            branch_set.insert(list(branch_set).index(elements[origin]), element)
        for element in elements:
            parent_of[element].remove(element)
        if not self.job.tree_file:
            _repeat_branch_set(tree.getroot()[0], self.job.region_types)
        namespace = tree.getroot().tag.removeprefix("{").partition("}")[0]
        ElementTree.register_namespace("", namespace)  # or every tag would get a prefix
        tree.write(file, encoding="utf-8")


def _repeat_branch_set(logic_tree: ElementTree.Element, region_types: Collection[str]) -> None:
    """A job's one GSIM serves every region type, but in a tree each needs its own branch set."""
    [branch_set] = logic_tree
    logic_tree.remove(branch_set)
    for name in sorted(region_types):
        branch_set.attrib |= {"branchSetID": name, "applyToTectonicRegionType": name}
        logic_tree.append(copy.deepcopy(branch_set))


def _set_model(branch: ElementTree.Element, text: str) -> None:
    [node] = branch.findall("{*}uncertaintyModel")
    node.text, node.attrib = text, {}
    for comment in node:
        comment.tail = None  # it was a part of the old text


def _set_weights(branch: ElementTree.Element, parts: Sequence[Mapping[str, float]]) -> None:
    """To the sum of these, for each IMT."""
    tag = branch.findall("{*}uncertaintyWeight")[0].tag
    branch[:] = branch.findall("{*}uncertaintyModel")
    for imt in dict.fromkeys(imt for each in parts for imt in each):
        total = sum(each.get(imt, each["weight"]) for each in parts)
        attributes = {} if imt == "weight" else {"imt": imt}
        ElementTree.SubElement(branch, tag, attributes).text = f"{total:.12g}"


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
