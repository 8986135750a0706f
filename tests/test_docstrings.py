"""The public docstrings name every argument, and their examples give what they show."""

import doctest
import inspect
import re
import shutil

import expect
import pytest

import trifunac_gsim as tg
from trifunac_gsim.runtime.installation import shipped_folder

PUBLIC = {name: getattr(tg, name) for name in tg.__all__ if name[0] != "_"}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
METHODS = {
    f"{owner}.{name}": method
    for owner, cls in PUBLIC.items()
    for name, method in inspect.getmembers(cls, inspect.isfunction)
    if inspect.isclass(cls) and name[0] != "_"
}
NEED_ENGINE = ("verify", "snapshot", "write_uniform_risk_job", "export_job")


def assert_documented(function):
    section = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
    entries = re.findall(r"^(\S.*?)(?: : .*)?$", section.split("\n\n")[0], re.M)
    listed = {name.strip("*") for entry in entries for name in entry.split(", ")}
    parameters = inspect.signature(function).parameters
    assert listed == set(parameters) - {"self"}
    assert not [
        each for each in parameters.values() if re.search(r"^(typing.)?Any$", str(each.annotation))
    ]


def assert_examples_hold(documented, names):
    [test] = doctest.DocTestFinder(recurse=False).find(documented, globs=dict(names))
    results = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert results.attempted and not results.failed


@pytest.mark.parametrize("name", FUNCTIONS | METHODS)
def test_arguments_are_documented_and_typed(name):
    assert_documented((FUNCTIONS | METHODS)[name])


@expect.OUTSIDE_DATA
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.engine] if name in NEED_ENGINE else [])
        for name, each in (PUBLIC | METHODS).items()
        if name in FUNCTIONS or ">>>" in each.__doc__
    ],
)
def test_examples(name, tmp_path, el_centro, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(el_centro, "elcentro.AT2")
    shutil.copytree(shipped_folder("examples"), "study")
    assert_examples_hold((PUBLIC | METHODS)[name], PUBLIC)


@pytest.mark.engine
def test_classes_of_the_engine():
    from trifunac_gsim import openquake

    for name in openquake.__all__:
        assert_documented(getattr(openquake, name))
    assert_examples_hold(openquake.TrifunacAnderson1978PSV, vars(openquake))
