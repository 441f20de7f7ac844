"""Words are planted in every field, and looked for in the bytes of every kind of output."""

import shutil
import warnings
from datetime import date

import edfio
import mne
import numpy as np
import pypdf
import pytest

import capviewer
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review import edits
from tests.commands import PROPOSALS, accept, reviewing, works
from tests.formats.builders import edf_bytes, timed, written
from tests.planted import NOTES, PATIENT, RECORDING, leaks, planted_night
from tests.shared import DATA, needs_shared


@pytest.fixture(scope="module")
def original(simulated_night, tmp_path_factory):
    return planted_night(simulated_night, tmp_path_factory.mktemp("planted"))


@pytest.fixture
def night(original, tmp_path):
    """The planted night, reviewed by its technician, who names the patient in comments."""
    shutil.copytree(original.parent, tmp_path / "ward")
    night = tmp_path / "ward" / original.name
    accept(night, 0, reviewer="Yevgenia")
    with reviewing(night, "Yevgenia") as review:
        review.commit(edits.comment(PROPOSALS[1], "Frau Grünwald coughs"))
        review.commit(edits.comment(edits.remark_at(review.state, 5000), "Ottokar wants Yevgenia"))
    return night


@pytest.mark.parametrize("output", ["out.csv", "out.edf", "out.edf --with-signals"])
def test_an_export_names_nobody_and_lists_its_notes(night, tmp_path, output):
    name, *flags = output.split()
    works("export", night, "-o", tmp_path / name, *flags)
    assert leaks(tmp_path / name)
    said = works("export", night, "-o", tmp_path / name, *flags, "--anonymise").err
    assert [leak for path in tmp_path.glob("out.*") for leak in leaks(path)] == []
    assert 'Frau X coughs"' in said
    assert ('"her neighbour Giuseppe called"' in said) == bool(flags)
    assert "Sleep stage" not in said and "MCAP" not in said
    assert read_scoring(tmp_path / name).phases[1].comment == "Frau X coughs"


def test_an_anonymised_copy_keeps_its_signals_stages_and_time_of_day(night, tmp_path):
    works("export", night, "-o", tmp_path / "out.edf", "--with-signals", "--anonymise")
    copy, own = read_recording(tmp_path / "out.edf"), read_recording(night)
    assert (copy.names, copy.start.time(), copy.date_known) == (
        ["EEG X"], own.start.time(), False,
    )  # fmt: skip
    np.testing.assert_array_equal(copy.read([0], 0, 60), own.read([0], 0, 60))
    assert read_scoring(copy.path).hypnogram == read_scoring(night).hypnogram
    assert b"HP:0.3Hz LP:35Hz" in copy.path.read_bytes()[:800]


def test_a_review_or_a_table_is_anonymised_by_the_recording_beside_it(night, tmp_path):
    works("export", night, "-o", night.with_suffix(".cap.csv"))
    for source in (next(night.parent.glob("*.jsonl")), night.with_suffix(".cap.csv")):
        works("export", source, "-o", tmp_path / "out.edf", "--anonymise")
        assert leaks(tmp_path / "out.edf") == []


@pytest.mark.parametrize("by", ["command", "function"])
def test_an_annotation_only_input_is_anonymised(tmp_path, by):
    lists = timed(0, 30, "Sleep stage 2|Grünwald") + timed(3, 5, "MCAP-A1") + NOTES
    content = edf_bytes([], 1, {0: lists}, patient=PATIENT, recording=RECORDING)
    source, out = written(tmp_path, content), tmp_path / "out.edf"
    if by == "command":
        said = works("export", source, "-o", out, "--anonymise").err
    else:
        with pytest.warns(UserWarning) as caught:
            capviewer.export_scoring(source, out, anonymise=True)
        said = "".join(str(warning.message) for warning in caught)
    assert leaks(out) == []
    assert "her neighbour Giuseppe called" in said
    assert len(read_scoring(out).events) == len(read_scoring(source).events)


@needs_shared
def test_the_invented_patient_is_anonymised(tmp_path):
    source = DATA / "hard-files" / "invented_identity.edf"
    works("export", source, "--anonymise", "-o", tmp_path / "out.edf")
    words = ("ller", "Li ", "77123", "1961", "2021", "TechBob", "STUDY99", "EmblaN7", "04.03.21")
    assert [word for word in words if word.encode() in (tmp_path / "out.edf").read_bytes()] == []


def test_the_patient_above_a_table_is_struck_from_its_events(tmp_path):
    table = (
        "Patient:\tGrunwald, Ottokar\n\nonset\tduration\tevent\n5\t4\tMCAP-A1\n9\t1\tGrünwald up\n"
    )
    works("export", written(tmp_path, table, "a.txt"), "--anonymise", "-o", tmp_path / "out.edf")
    assert [event.label for event in read_scoring(tmp_path / "out.edf").events] == ["X up"]


def test_the_subject_of_a_raw_is_struck_from_its_annotations(tmp_path):
    eeg = np.random.default_rng(0).normal(0, 2e-5, (1, 3000))
    raw = mne.io.RawArray(eeg, mne.create_info(["Cz"], 100, "eeg"), verbose="error")
    raw.info["subject_info"] = {"last_name": "Grünwald", "birthday": date(1953, 7, 19)}
    raw.info["experimenter"] = "Quilliam"
    texts = ["MCAP-A1", "Gruenwald, born 1953, asks for Quilliam"]
    raw.set_annotations(mne.Annotations([1, 9], [4, 0], texts))
    with pytest.warns(UserWarning, match="X, born X, asks for X"):
        capviewer.export_scoring(raw, tmp_path / "out.edf", anonymise=True)
    assert leaks(tmp_path / "out.edf") == []


def test_a_file_named_after_the_patient_is_warned_of(night, tmp_path):
    said = works("export", night, "-o", tmp_path / "gruenwald.csv", "--anonymise").err
    assert "may identify the patient" in said


def test_a_report_names_nobody_in_its_text_or_its_metadata(night, tmp_path):
    def as_text(*flags):
        reference = night.with_suffix(".truth.csv")
        works("report", night, "--reference", reference, "-o", tmp_path / "out.pdf", *flags)
        reader = pypdf.PdfReader(tmp_path / "out.pdf")
        text = "".join([*(page.extract_text() for page in reader.pages), str(reader.metadata)])
        return written(tmp_path, text, "out.txt")

    assert {"yevgenia", "grunwald"} <= set(leaks(as_text()))
    assert leaks(as_text("--anonymise")) == []
    assert leaks(tmp_path / "out.pdf", numbers=False) == []


def test_descriptors_and_models_never_name_anybody(original, tmp_path):
    works("descriptors", original, "-o", tmp_path / "descriptors.h5")
    works("descriptors", original, "-o", tmp_path / "descriptors.csv")
    works("train", original.parent, "--method", "lda", "-o", tmp_path / "trained.h5")
    with warnings.catch_warnings(action="ignore"):
        truth = original.with_suffix(".truth.csv")
        capviewer.learn_model(original, truth, [(0, 2400)], tmp_path / "learnt.h5")
    assert {path.name: leaks(path, numbers=False) for path in tmp_path.iterdir()} == {
        "descriptors.h5": [], "descriptors.csv": [], "trained.h5": [], "learnt.h5": [],
    }  # fmt: skip


def test_a_subspace_models_montage_names_nobody_and_still_fits_its_night(original, tmp_path):
    edf = edfio.read_edf(original)
    (eeg,) = edf.signals
    second = np.roll(eeg.data, 50)
    edf.append_signals(
        edfio.EdfSignal(second, eeg.sampling_frequency, label="EEG Cz", physical_dimension="uV")
    )
    edf.write(night := tmp_path / original.name)
    shutil.copy(original.with_suffix(".truth.csv"), tmp_path)
    works("train", tmp_path, "--method", "subspace", "-o", model := tmp_path / "model.h5")
    assert leaks(model, numbers=False) == []
    said = works("detect", night, "--model", model, "-o", tmp_path / "out.csv").out
    assert "on 2 EEG channels," in said


def test_our_own_cause_of_unscorable_time_is_neither_struck_nor_listed(original, tmp_path):
    night = tmp_path / original.name
    shutil.copy(original, night)
    with reviewing(night, "reviewer") as review:  # the name of whoever has no login
        review.commit(edits.mark_unscorable(review.state, (600_000, 720_000)))
    said = works("export", night, "-o", tmp_path / "out.edf", "--anonymise").err
    assert "Unscorable:" not in said
    assert b"Unscorable: Marked by the reviewer" in (tmp_path / "out.edf").read_bytes()
