"""The one reading of a job: its parameters, its files and its branches."""

import configparser
import copy
import inspect
import io
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile, ZipFile

import h5py
import numpy as np
from openquake.commonlib import readinput
from openquake.hazardlib import gsim_lt, nrml, valid
from openquake.hazardlib.gsim.base import registry
from openquake.hazardlib.imt import from_string

from ...model.errors import InputError
from ...model.inputs import lower_case
from ...model.units import Rows
from ...openquake.gsim.branches import Named, classes_in, table_of
from ...openquake.gsim.intensity import DEFAULT_IPE
from ...openquake.gsim.sites import SiteTerms
from ...runtime.engine_types import GsimTable, JobParameters, OqParam
from ..branch import Branch, Model

FileReader = Callable[[str], bytes | None]  # the content of a file that a branch names, if at hand

_COMBINING_WRAPPERS = ("AvgGMPE", "AvgPoeGMPE", "MultiGMPE")  # they change none of their models


class Job:
    """`written` has the parameters as they are in the job file."""

    def __init__(self, job_ini: str | Path, scratch: Path) -> None:
        self.scratch = scratch
        # Like the engine, we follow no link: a job's files are found from the place of its name.
        self.written: JobParameters = readinput.get_params(
            str(_safe_to_unpack(Path(os.path.abspath(job_ini)), scratch))
        )
        self.file = Path(self.written["inputs"]["job_ini"])
        self.region_types: set[str] = set()  # of its sources, once those have been read
        self.read_branches()

    def read_branches(self) -> None:
        tree_file = self.written["inputs"].get("gsim_logic_tree")
        self.tree_file = Path(tree_file) if tree_file else None
        self.gsims_folder = (self.tree_file or self.file).parent  # of the files that GSIMs name
        self.branches = list(self._branches())

    def parameters(self, changes: Mapping[str, str], dropped: Collection[str]) -> JobParameters:
        """A copy of the job's own, with these changes."""
        kept = {name: value for name, value in self.written.items() if name not in dropped}
        return copy.deepcopy(kept) | dict(changes)

    def oqparam(self, parameters: JobParameters, validate: bool = True) -> OqParam:
        """What the engine makes of them. It would create their export_dir, so that is ours."""
        own = copy.deepcopy(parameters) | {"export_dir": str(self.scratch)}
        return readinput.get_oqparam(own, validate=validate)

    def _branches(self) -> Iterator[Branch]:
        """In the order of the file. Without site_labels, the engine reads only its first tree."""
        if self.tree_file is None:
            if text := self.written.get("gsim"):
                yield describe(valid.to_toml(text), "*", "", {"weight": 1.0}, self.read_file)
            return
        file = str(self.tree_file)
        # The engine numbers the labels by their order.
        labels = ["Default", *valid.dictionary(self.written.get("site_labels", ""))]
        trees = nrml.read(file).nodes[: None if labels[1:] else 1]
        names = [tree["logicTreeID"] for tree in trees] if labels[1:] else labels
        ilabels = [labels.index(x) if x in labels else -1 - k for k, x in enumerate(names)]
        for ilabel, level in ((k, x) for k, tree in zip(ilabels, trees, strict=True) for x in tree):
            for branch_set in gsim_lt.bsnodes(file, level):
                weights = [gsim_lt.ImtWeight(node, file) for node in branch_set]
                if not (total := sum(weights[1:], weights[0])).is_one():
                    sums = ", ".join(dict.fromkeys(f"{each:g}" for each in total.dic.values()))
                    raise InputError(
                        f"{file}: the weights in branchset {branch_set['branchSetID']} add up to "
                        f"{sums}: make them add up to 1"
                    )
                for node, weight in zip(branch_set, weights, strict=True):
                    yield describe(
                        valid.to_toml(node.uncertaintyModel),
                        branch_set.get("applyToTectonicRegionType", "*"),
                        node.get("branchID", ""),
                        weight.dic,
                        self.read_file,
                    )._replace(ilabel=ilabel)

    def read_file(self, name: str) -> bytes | None:
        """The content of a file that a GSIM names."""
        path = Path(os.path.normpath(self.gsims_folder / name))
        return path.read_bytes() if path.is_file() else None

    def file_arguments(self, table: GsimTable) -> Iterator[tuple[GsimTable, str, Path]]:
        """Each argument of a GSIM that names a file: its table, its name, and that file."""
        for each in classes_in(table):
            for name, value in each.arguments.items():
                path = Path(os.path.normpath(self.gsims_folder / str(value)))
                if name.endswith(("_file", "_table")) and path.is_file():
                    yield each.arguments, name, path


def refuse_amplification(input_files: Collection[str]) -> None:
    if "amplification" in input_files:
        raise InputError(
            "with site amplification the engine gives curves at soil levels, which are not read "
            "here: remove amplification_csv, or use the engine's own hazard maps"
        )


def refuse_ratios(branches: Iterable[Branch]) -> None:
    """The engine gives their values in the place of accelerations."""
    for name in (name for branch in branches for name in branch.names):
        if _component_of(name) == "VERTICAL_TO_HORIZONTAL_RATIO":
            raise InputError(
                f"{name} gives the ratio of the vertical to the horizontal, and no spectrum: use a "
                "model of the motion itself"
            )


def options_in(text: str) -> list[tuple[str, str]]:
    """Of a job file, as the engine reads them. One under [DEFAULT] comes with each section."""
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(text)
    return [option for section in parser.sections() for option in parser.items(section)]


def _safe_to_unpack(job_ini: Path, scratch: Path) -> Path:
    """The engine unpacks a zipped input beside it. So such a job is read from folders of our own,
    which hold links to all that is in the user's.
    """
    unpacked = []
    with suppress(configparser.Error, UnicodeError, BadZipFile):  # the engine says what is wrong
        for name, value in options_in(job_ini.read_text("utf-8-sig")):
            for word in [value, *value.split()] if name.endswith("_file") else ():
                path = Path(os.path.normpath(job_ini.parent / word))
                if (
                    path.suffix == ".zip"
                    and path.exists()
                    and not path.with_suffix(".xml").exists()
                ):
                    with ZipFile(path) as archive:
                        unpacked += [path.parent / member for member in archive.namelist()]
    if not unpacked:
        return job_ini

    def ours(path: Path) -> Path:
        return scratch / "linked" / path.relative_to(path.anchor)

    paths = [job_ini, *(Path(os.path.normpath(each)) for each in unpacked)]
    folders = {folder for path in paths for folder in path.parents if folder.is_dir()}
    for folder in folders:
        ours(folder).mkdir(parents=True, exist_ok=True)
        with suppress(PermissionError):  # as in a /home that cannot be listed
            for entry in set(folder.iterdir()) - folders:
                ours(entry).symlink_to(entry)
    return ours(job_ini)


def describe(
    text: str, region_type: str, branch_id: str, weights: Mapping[str, float], read_file: FileReader
) -> Branch:
    """From its text, and without building it, since that may write to the user's files."""
    table = table_of(text)
    named = list(classes_in(table)) or [Named(name, {}, table) for name in table]
    # A wrapper's arguments name another class. Ours are models, whatever stands beside their names.
    leaves = (x for x in named if x.holder is x.arguments or not any(classes_in(x.arguments)))
    imt_of = {
        id(inner.arguments): from_string(imt).string
        for wrapper in named
        if wrapper.name == "MultiGMPE"
        for imt, member in wrapper.arguments.items()
        for inner in classes_in(member)
    }
    models = [
        model._replace(
            only_imt=imt_of.get(id(each.arguments), ""),
            modifiers=(*model.modifiers, *_modifiers(each, named)),
        )
        for each in leaves
        for model in _models(each, read_file)
    ]
    if any(_component_of(each.name) == "VERTICAL" for each in named):
        models = [model._replace(component="vertical") for model in models]
    return Branch(text, region_type, branch_id, weights, [each.name for each in named], models)


def _modifiers(model: Named, named: Sequence[Named]) -> Iterator[str]:
    """Those of the wrappers around it, from the inside out, with any arguments that are numbers."""
    if "mixture_model" in model.arguments:
        yield "mixture_model"
    for name, arguments, holder in reversed(named):
        inside = (each.arguments for each in classes_in(arguments))
        is_around = holder is not arguments and any(each is model.arguments for each in inside)
        if is_around and name == "ModifiableGMPE":
            yield from (_with_numbers(key, x) for key, x in arguments.items() if key != "gmpe")
        elif is_around and name not in _COMBINING_WRAPPERS:
            yield name


def _with_numbers(modifier: str, arguments: object) -> str:
    pairs = arguments.items() if isinstance(arguments, dict) else ()
    numbers = ", ".join(f"{name} = {x}" for name, x in pairs if isinstance(x, int | float))
    return f"{modifier} ({numbers})" if numbers else modifier


def _component_of(name: str) -> str:
    component = getattr(registry.get(name), "DEFINED_FOR_INTENSITY_MEASURE_COMPONENT", None)
    return str(getattr(component, "name", ""))


def _models(named: Named, read_file: FileReader) -> list[Model]:
    """One, or none for a placeholder. The defaults are read from the class."""
    if named.name == "DummyGMPE":
        return []
    if named.name == "GMPETable":
        return _tabulated(named.arguments.get("gmpe_table", ""), read_file)
    if not (kind := getattr(registry.get(named.name), "KIND", "")):
        cls = registry.get(named.name)
        about = (inspect.getdoc(cls) or "").split("\n\n")[0] if inspect.isclass(cls) else ""
        made_for = getattr(getattr(cls, "DEFINED_FOR_TECTONIC_REGION_TYPE", None), "value", "")
        return [Model(named.name, about=" ".join(about.split()), made_for=made_for)]
    parameters = inspect.signature(registry[named.name]).parameters
    given = {name: named.arguments.get(name, each.default) for name, each in parameters.items()}
    for name in given.keys() & {"component", "distribution", "distance", "site_class"}:
        given[name] = lower_case(given[name])
    ipe = (given["ipe"] or DEFAULT_IPE) if "ipe" in given and given["mmi"] is None else ""
    model = Model(
        name=named.name,
        kind=kind,
        derived=kind != "PSV" and not given["coeffs_file"],
        damping=float(given["damping"]),
        component=given["component"],
        distribution=given["distribution"],
        distance=given.get("distance", ""),
        site_class=given["site_class"],
        vs30_limits=given["vs30_limits"] and tuple(given["vs30_limits"]),
        coeffs_file=given["coeffs_file"] or "",
        ipe=ipe if isinstance(ipe, str) else next(iter(ipe)),
    )
    return [model]


def _tabulated(name: str, read_file: FileReader) -> list[Model]:
    """A table that `export` wrote records the branch that it replaced, and that branch's site."""
    if (content := read_file(name)) is None:
        return [Model("GMPETable", derived=None, damping=None, component=None)]
    with h5py.File(io.BytesIO(content)) as file:
        recorded = dict(file.attrs)
        if not {"branch", "derived", "site"} <= recorded.keys():
            return [Model("GMPETable")]
        periods = file["IMLs/T"][:].tolist()
    if np.isclose(periods[0], periods[1], rtol=2e-6, atol=0):  # a period alone stands twice
        del periods[1]
    [model] = describe(recorded["branch"], "*", "", {}, lambda _: None).models
    if model.kind:
        site = dict(pair.split(" = ") for pair in recorded["site"].split(", ") if pair)
        row = np.array([tuple(site.values())], [(column, "U32") for column in site])
        [site_class], [component] = site_terms(model, row)
        model = model._replace(site_class=site_class, vs30_limits=None, component=component)
        model = model._replace(exported_mmi=float(site["mmi"]) if "mmi" in site else None)
    model = model._replace(exported_from=recorded["branch"], exported_periods=tuple(periods))
    return [model._replace(table=Path(name).name)]


def site_terms(model: Model, sites: Rows) -> tuple[list[int | None], list[str | None]]:
    """Its site class and its component at each site, by the rule of the classes themselves."""
    if not model.kind:
        return [None] * len(sites), [model.component] * len(sites)
    terms = SiteTerms(model.site_class, model.vs30_limits, model.component)  # type: ignore[arg-type]
    components = [v if v is None else ("horizontal", "vertical")[v] for v in _at(terms.v, sites)]
    return _at(terms.s, sites), components


def _at(term: Callable[[Rows], object], sites: Rows) -> list[int | None]:
    """None at a site that has no value, as one that the branch never reaches need not."""
    try:
        return np.broadcast_to(np.array(term(sites), int), len(sites)).tolist()
    except ValueError:
        if len(sites) == 1:
            return [None]
        return [value for half in np.array_split(sites, 2) for value in _at(term, half)]
