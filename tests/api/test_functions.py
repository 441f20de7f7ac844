import shutil

import mne
import numpy as np
import pytest

import capviewer
from capviewer.formats.registry import read_scoring


@pytest.fixture
def raw(night):
    return mne.io.read_raw_edf(night, verbose="error")


@pytest.mark.parametrize("wrong", [{"epoch": 0}, {"epoch": -30}, {"offset": 1e9}])
def test_every_function_refuses_an_impossible_epoch_or_offset(night, wrong):
    with pytest.raises(ValueError, match="must be from"):
        capviewer.cap_parameters(night.with_suffix(".truth.csv"), ["N2"] * 80, **wrong)
    with pytest.raises(ValueError, match="must be from"):
        capviewer.study_table(night.parent, **wrong)


def test_a_raw_and_its_file_give_the_same_annotations(night, raw):
    from_raw, from_file = capviewer.detect_phases(raw), capviewer.detect_phases(str(night))
    assert isinstance(from_raw, mne.Annotations)
    assert set(from_raw.description) == {"MCAP-A1 auto", "MCAP-A2 auto", "MCAP-A3 auto"}
    assert from_raw.onset.tolist() == from_file.onset.tolist()


def test_annotations_of_a_cropped_raw_land_on_the_same_eeg(night, raw):
    whole, cropped = capviewer.detect_phases(raw), raw.copy().crop(600)
    cropped.set_annotations(capviewer.detect_phases(cropped))
    assert cropped.annotations.onset.min() >= 600
    with pytest.warns(UserWarning, match="no stages"):
        assert capviewer.compare_scorings(whole, cropped)["events"]["precision"] > 0.8


def test_stages_may_be_a_file_annotations_labels_or_numbers(night, raw):
    phases, file = capviewer.detect_phases(raw), night.with_suffix(".stages.txt")
    labels = [line for line in file.read_text().splitlines() if not line.startswith("#")]
    numbers = np.array([["W", "N1", "N2", "N3", "R", "N4", "MT"].index(label) for label in labels])
    codes = "0=W,1=N1,2=N2,3=N3,4=R,5=N4,6=MT"
    rates = {
        capviewer.cap_parameters(phases, stages, stage_codes=codes)["cap_rate_pct"]
        for stages in (file, raw.annotations, labels, numbers)
    }
    assert len(rates) == 1
    assert 0 < rates.pop() < 100
    with pytest.raises(ValueError, match="numbers"):
        capviewer.cap_parameters(phases, numbers)


def test_a_scoring_is_read_exported_and_compared(night, raw, tmp_path):
    truth = capviewer.read_scoring(night.with_suffix(".truth.csv"), raw)
    capviewer.export_scoring(truth, tmp_path / "out.edf", raw.annotations)
    found = capviewer.compare_scorings(night.with_suffix(".truth.csv"), tmp_path / "out.edf")
    assert found["kappa"] == 1
    assert found["nrem_only"] is True


def test_descriptors_have_one_value_a_second(raw):
    assert [len(v) for v in capviewer.compute_descriptors(raw, which="nine").values()] == [2400] * 9


def test_a_night_without_stages_is_warned_of(raw):
    with pytest.warns(UserWarning, match="whole recording"):
        capviewer.detect_phases(raw.set_annotations(None))


def test_models_are_trained_evaluated_learnt_and_used(night, raw, home):
    for suffix in (".edf", ".truth.csv"):
        shutil.copy(night.with_suffix(suffix), night.with_name(f"second{suffix}"))
    capviewer.train_model(night.parent, "lda", home / "lda.h5")
    lesson = capviewer.learn_model(
        raw, night.with_suffix(".truth.csv"), [(0, 1800)], home / "own.h5"
    )
    assert "corrections" in lesson["summary"]
    assert len(capviewer.detect_phases(raw, model=home / "own.h5")) > 10
    with pytest.warns(UserWarning, match="simulated EEG"):
        assert len(capviewer.detect_phases(raw, model=home / "lda.h5")) > 10
    assert "lda" in str(capviewer.evaluate_methods(night.parent, "lda"))


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"offset": 1e15}, "offset"),
        ({"units": "mV"}, "each channel"),
        ({"stages": []}, "each epoch"),
        ({"rules": "loose"}, "parma or strict"),
        ({"detection_threshold": 1}, "threshold"),
    ],
)
def test_a_bad_argument_is_a_value_error_that_names_it(night, keywords, words):
    with pytest.raises(ValueError, match=words):
        capviewer.detect_phases(night, **keywords)


@pytest.mark.filterwarnings("ignore:.*NREM is unseen")
def test_bulk_acceptances_and_comments_outlast_mnes_annotations(raw, tmp_path):
    table, edf, out = tmp_path / "in.csv", tmp_path / "in.edf", tmp_path / "out.csv"
    table.write_text(
        "onset_s,duration_s,subtype,status,in_bulk,comment,flag\n"
        "700,5,A1,accepted,1,,0\n730,6,A2,accepted,0,Or an arousal?,1\n"
    )
    capviewer.export_scoring(table, edf)

    def kept(annotations):
        capviewer.export_scoring(annotations, out)
        return [(p.in_bulk, p.comment, p.flagged) for p in read_scoring(out).phases]

    ours = capviewer.read_scoring(table)
    assert list(ours.description) == ["MCAP-A1", "MCAP-A2"]
    cropped = capviewer.read_scoring(table, raw.copy().crop(600), offset=-600)
    for annotations in (ours, cropped, mne.read_annotations(edf)):
        assert kept(annotations) == [(True, "", False), (False, "Or an arousal?", True)]
    ours.delete(1)
    capviewer.export_scoring(ours, edf)
    assert b"arousal" not in edf.read_bytes()
