"""Every public name has a numpydoc docstring, and its examples run."""

import doctest
import inspect
import re
import shutil
from importlib.util import find_spec

import pytest

import capviewer
from capviewer.detect import stages
from capviewer.scoring.hypnogram import Hypnogram, Stage

PUBLIC = [name for name in capviewer.__all__ if callable(getattr(capviewer, name))]


@pytest.fixture
def folder(night, monkeypatch):
    """What the examples find: the simulated night, and two copies of it in ``scored``."""
    monkeypatch.chdir(night.parent)
    files = list(night.parent.iterdir())
    (night.parent / "scored").mkdir()
    for path in files:
        for name in ("n1", "n2"):
            shutil.copy(path, night.parent / "scored" / path.name.replace("night", name))
    if not find_spec("yasa"):
        staged = Hypnogram.from_epochs([Stage.N2] * 80, automatic=True)
        monkeypatch.setattr(stages, "stage_automatically", lambda *_: staged)


def run_examples(tests):
    runner, report = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS), []
    for test in tests:
        runner.run(test, out=report.append)
    assert runner.tries and not runner.failures, "".join(report)


@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run(name, folder):
    thing = getattr(capviewer, name)
    run_examples(doctest.DocTestFinder().find(thing, name, globs={"capviewer": capviewer}))


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_describes_each_parameter(name):
    thing = getattr(capviewer, name)
    sections = re.split(r"^(\w[\w ]*)\n-{4,}\n", inspect.getdoc(thing), flags=re.MULTILINE)
    text = dict(zip(sections[1::2], sections[2::2], strict=True))
    listed = re.findall(r"^(\S.*?) : ", text["Parameters"], flags=re.MULTILINE)
    signature = inspect.signature(thing)
    assert ", ".join(listed).split(", ") == list(signature.parameters)
    assert ">>>" in text["Examples"]
    if inspect.isfunction(thing) and signature.return_annotation is not None:
        assert "Returns" in text


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match=r"cap_parameters.*'ofset'"):
        capviewer.cap_parameters("night.csv", ofset=3)
