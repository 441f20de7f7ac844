"""Functions, methods, flags, keys and columns may be added. None may go or change."""

import inspect

import pytest

import capviewer
from tests.release1.surface import arguments_of, signature_of
from tests.release2 import pinned, surface

RELEASED = pinned("interface.json")
_NO_DEFAULT = str(inspect.Parameter.empty)


def missing(released, now):
    return {name: gone for name, keys in released.items() if (gone := set(keys) - set(now[name]))}


@pytest.mark.parametrize("name", RELEASED["functions"])
def test_a_function_takes_what_it_took(name):
    then, now = RELEASED["functions"][name], signature_of(name)
    positional = [parameter for parameter in then if parameter[1] != "KEYWORD_ONLY"]
    assert now[: len(positional)] == positional
    assert [parameter for parameter in then if parameter not in now] == []
    assert [p for p in now if p not in then and p[2] == _NO_DEFAULT] == []


@pytest.mark.parametrize(("name", "parameters"), RELEASED["GuidedReview"].items())
def test_a_guided_review_has_the_methods_that_it_had(name, parameters):
    member = getattr(capviewer.GuidedReview, name)
    if parameters is None:
        assert isinstance(member, property)
    else:
        bound = inspect.signature(member).bind(*parameters)
        assert list(bound.arguments) == parameters


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_takes_what_it_took(command):
    then, now = RELEASED["commands"][command], arguments_of(command)
    for name, old in then.items():
        new = now[name]
        assert set(old["spellings"]) <= set(new["spellings"]), name
        assert new["takes_value"] == old["takes_value"], name
        assert new["default"] == old["default"], name
        assert old["required"] or not new["required"], name
        assert not new["choices"] or set(old["choices"] or [None]) <= set(new["choices"]), name
    assert [name for name in now if name not in then and now[name]["required"]] == []


def test_json_has_every_key_that_it_had(folder):
    assert missing(RELEASED["json"], surface.all_json_keys(folder)) == {}


def test_the_results_of_functions_have_every_key_that_they_had(folder):
    assert missing(RELEASED["results"], surface.result_keys(folder)) == {}


def test_tables_begin_with_the_columns_that_they_had(folder, tmp_path):
    now = surface.all_csv_columns(folder, tmp_path / "out")
    for name, columns in RELEASED["csv"].items():
        assert now[name][: len(columns)] == columns
