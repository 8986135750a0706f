"""Every change that we make to the running engine. None touches its files.

Importing the engine only adds names that it would otherwise reject. The rest waits until a job
uses one of our classes or IMTs. Each extension first checks that the engine is as it expects;
if not, whatever depends on it is refused.
"""

import copy
import importlib
import inspect
import sys
from collections.abc import Callable
from functools import wraps
from itertools import chain
from typing import Any

import numpy as np
from openquake.hazardlib import contexts, gsim_lt, imt, site, valid

from ..model.errors import EngineError, InputError
from . import checks, table_paths
from .imts import VELOCITY_IMTS, name_of
from .plugin import plugin_of

SITE_COLUMNS: dict[str, Any] = {"mmi": np.float64, "component": (np.bytes_, 1)}

# These take a ContextMaker and use the normal distribution without passing through set_poes.
_NORMAL_ONLY = (
    ("gmf", "GmfComputer", "__init__", "ground-motion fields"),
    ("gmf", "", "calc_gmf_simplified", "ground-motion fields"),
    ("disagg", "", "_disaggregate", "disaggregation"),
    ("cond_spectra", "", "get_cs_out", "conditional spectra"),
    ("mrd", "", "update_mrd", "mean rate distributions"),
    ("mrd", "", "update_mrd_indirect", "mean rate distributions"),
)

Extension = Callable[[], None]

_failures: dict[Extension, str] = {}


def failure(extension: Extension) -> str:
    """Apply an extension, once. Returns why it could not be applied, or nothing."""
    if extension not in _failures:
        _failures[extension] = ""
        try:
            extension()
        except Exception as error:  # whatever has moved, the rest of the engine must still run
            _failures[extension] = f"{type(error).__name__}: {error}"
    return _failures[extension]


def require(extension: Extension) -> None:
    if reason := failure(extension):
        raise EngineError(
            f"the engine has changed, so trifunac-gsim cannot add {extension.__doc__} "
            f"({reason}): use engine 3.23 to 3.26, or keep to SA(T) with the lognormal distribution"
        )


def _wrap(owner: Any, name: str, *parameters: str) -> Callable[[Callable[..., Any]], None]:
    """Put a function in the place of `owner.name`. It gets the original as its first argument."""
    original = getattr(owner, name)
    found = tuple(inspect.signature(original).parameters)
    if found[: len(parameters)] != parameters:
        raise TypeError(f"{name} now takes {found}")

    def replace(wrapper: Callable[..., Any]) -> None:
        @wraps(original)
        def replacement(*args: Any, **kwargs: Any) -> Any:
            return wrapper(original, *args, **kwargs)

        setattr(owner, name, replacement)

    return replace


def extend_vocabulary() -> None:
    for extension in (velocity_imts, site_columns, relative_paths):
        failure(extension)


def check_jobs() -> None:
    failure(context_checks)
    failure(table_storage)
    if "openquake.commonlib.oqvalidation" in sys.modules:  # library users never load it
        failure(job_checks)


def use_exact_probabilities() -> None:
    require(context_checks)
    require(exact_probabilities)


def velocity_imts() -> None:
    """the IMTs PSV(T) and SV(T)"""
    if "imt2tup" not in inspect.unwrap(imt.from_string).__code__.co_names:
        raise TypeError("from_string no longer calls imt2tup")
    if taken := [name for name in VELOCITY_IMTS if hasattr(imt, name)]:
        raise TypeError(f"it defines {taken[0]} itself")

    @_wrap(imt, "imt2tup", "string")
    def parse(original: Any, string: str) -> Any:
        name = name_of(string)
        if name not in VELOCITY_IMTS:
            return original(string)
        require(context_checks)  # or other GSIMs would answer with SA
        check_jobs()
        try:
            period = float(string.strip().removeprefix(f"{name}(").removesuffix(")"))
        except ValueError:
            raise InputError(f"{string} needs one period in s, as in {name}(1.0)") from None
        return tuple(VELOCITY_IMTS[name](period)[:2])

    vars(imt).update(VELOCITY_IMTS)


def site_columns() -> None:
    """the site columns mmi and component"""
    for name, dtype in SITE_COLUMNS.items():
        if np.dtype(site.site_param_dt.setdefault(name, dtype)) != np.dtype(dtype):
            raise TypeError(f"it defines the column {name} itself")


def relative_paths() -> None:
    """the paths of coeffs_file"""

    @_wrap(valid, "gsim", "value", "basedir")
    def load(original: Any, value: Any, basedir: str = "", *args: Any, **kwargs: Any) -> Any:
        token = table_paths.folder.set(str(basedir))
        try:
            text = str(getattr(value, "text", value))
            if "TrifunacAnderson" in text and "coeffs_file" in text:
                value = table_paths.relative_to(valid.to_toml(value), basedir)
            return original(value, basedir, *args, **kwargs)
        finally:
            table_paths.folder.reset(token)


def table_storage() -> None:
    """the storing of coeffs_file with a calculation"""

    @_wrap(gsim_lt.GsimLogicTree, "__toh5__", "self")
    def store(original: Any, self: Any) -> Any:
        branches, attributes = original(self)
        table_paths.store(chain(*self.values.values()), branches, attributes)
        return branches, attributes


def job_checks() -> None:
    """the checks on job.ini"""
    from openquake.commonlib.oqvalidation import OqParam

    @_wrap(OqParam, "check_gsims", "self", "gsims")
    def check(original: Any, self: Any, gsims: Any) -> Any:
        checks.check_job(gsims, list(self.imtls), self)
        checks.check_site_model(gsims, self)
        others = {
            name: levels
            for name, levels in self.imtls.items()
            if name_of(name) not in VELOCITY_IMTS
        }
        if len(others) == len(self.imtls):
            return original(self, gsims)
        # The engine would reject PSV(T) and SV(T), which are checked above.
        without_ours = copy.copy(self)
        without_ours.hazard_imtls, without_ours.risk_imtls = others, {}
        return original(without_ours, gsims)


def context_checks() -> None:
    """the checks on IMTs and distributions"""

    # Repeats the checks on job.ini for what escapes them: IMTs that come from risk models,
    # GSIMs from a parent calculation, and library calls.
    @_wrap(contexts.ContextMaker, "__init__", "self", "trt", "gsims", "oq")
    def build(original: Any, self: Any, *args: Any, **kwargs: Any) -> None:
        original(self, *args, **kwargs)
        checks.check_job(self.gsims, list(self.imtls), self.oq)


def exact_probabilities() -> None:
    '''distribution = "rayleigh"'''
    from .exceedance import set_exact_poes

    if "set_poes" not in contexts.ContextMaker._gen_poes.__code__.co_names:
        raise TypeError("_gen_poes no longer calls set_poes")

    @_wrap(contexts, "set_poes", "gsim", "mean_std", "cmaker", "ctx", "out", "slc")
    def set_poes(
        original: Any, gsim: Any, mean_std: Any, cmaker: Any, ctx: Any, out: Any, slc: Any
    ) -> None:
        plugin = plugin_of(gsim)
        if plugin and plugin.exact:
            set_exact_poes(gsim, mean_std, cmaker, out)
        else:
            original(gsim, mean_std, cmaker, ctx, out, slc)

    for module_name, class_name, function_name, what in _NORMAL_ONLY:
        module = importlib.import_module(f"openquake.hazardlib.calc.{module_name}")
        owner = getattr(module, class_name) if class_name else module
        _wrap(owner, function_name)(_refusing_exact(what))


def _refusing_exact(what: str) -> Callable[..., Any]:
    def call(original: Any, *args: Any, **kwargs: Any) -> Any:
        for argument in (*args, *kwargs.values()):
            if isinstance(argument, contexts.ContextMaker) and any(
                map(checks.is_exact, argument.gsims)
            ):
                raise checks.lognormal_only(what)
        return original(*args, **kwargs)

    return call


ALL = (
    velocity_imts,
    site_columns,
    relative_paths,
    table_storage,
    job_checks,
    context_checks,
    exact_probabilities,
)
