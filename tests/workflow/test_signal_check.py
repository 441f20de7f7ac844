"""The signal check, through the commands, on small files with the faults of labs' recordings."""

import csv
import re
from dataclasses import replace

import edfio
import mne
import numpy as np
import pytest

import capviewer
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.scoring import Event
from capviewer.workflow.detection import DetectorChoice, find_unscorable, run_detector
from capviewer.workflow.signal_check import (
    kept_time_warning,
    note_signal,
    review_quality,
    signal_quality,
)
from tests.commands import reviewing, works
from tests.shared import DATA, needs_shared
from tests.signals.faults import (
    RATE,
    STAGES,
    TIMES,
    from_second,
    heart,
    hum,
    night_of,
    noise,
    open_lead,
    sleep,
)

COMMON = noise(40, 1)


def write(folder, signals, limit=None):
    limit = limit or int(max(np.abs(x).max() for x in signals.values())) + 10
    channels = [
        edfio.EdfSignal(
            x.clip(-limit, limit),
            RATE,
            label=label,
            physical_dimension="uV",
            physical_range=(-limit, limit),
        )
        for label, x in signals.items()
    ]
    edfio.Edf(channels).write(folder / "night.edf")
    (folder / "night.stages.txt").write_text("N2\n" * 20)
    return folder / "night.edf"


def detect(path, *options):
    """The command's result, and the proposals that it wrote."""
    out = path.with_name("proposals.csv")
    return works("detect", path, "-o", out, "--overwrite", *options), read_scoring(out)


def cap_rate(recording):
    scoring = run_detector(recording, STAGES, DetectorChoice(), for_display=False).scoring()
    return parameters_for(scoring).cap_rate_pct


def advised_channel(text):
    return re.search(r'--channel "(.+?)"', text)[1]


@pytest.fixture(scope="module")
def clean():
    rate = cap_rate(night_of({"C4-A1": sleep()}))
    assert rate > 80
    return pytest.approx(rate, abs=5)


@pytest.mark.parametrize(
    ("signals", "channel", "note"),
    [
        ({"C4-A1": sleep()}, "C4-A1", ""),
        ({"C4-A1": sleep() + 100 * heart(), "ECG": 900 * heart()}, "C4-A1", "ECG"),
        ({"C4-A1": sleep() + hum(3000)}, "C4-A1", "Hum at 50 Hz"),
        ({"C4": sleep(), "M1": 0 * TIMES}, "C4-M1", ""),
        ({"C4": sleep() + COMMON, "TP9": COMMON, "TP10": COMMON}, "C4-TP9", ""),
    ],
    ids=["clean", "heartbeat", "strong hum", "reference of zeros", "mastoid TP9"],
)
def test_these_give_the_clean_result_and_no_warning(tmp_path, clean, signals, channel, note):
    result, scoring = detect(write(tmp_path, signals))
    assert parameters_for(scoring).cap_rate_pct == clean
    assert f"Signal: {channel} is good: 100 % of NREM can be scored." in result.out
    assert note in result.out
    assert channel not in result.err


def test_clipping_gives_the_clean_result_and_is_named(tmp_path, clean):
    result, scoring = detect(write(tmp_path, {"C4-A1": 3 * sleep()}, limit=250))
    assert parameters_for(scoring).cap_rate_pct == clean
    assert "Clipping cuts off the large waves of C4-A1" in result.err


def test_a_strong_heartbeat_with_no_ecg_channel_is_subtracted_and_named(tmp_path, clean):
    result, scoring = detect(write(tmp_path, {"C4-A1": sleep() + 100 * heart()}))
    assert parameters_for(scoring).cap_rate_pct == clean
    assert "there is no ECG channel" in result.err


def test_coarse_steps_are_named_and_a_narrower_range_settles_it(tmp_path):
    facts = works("info", write(tmp_path, {"C4-A1": sleep()}, 999_999), "--json").json
    assert facts["signal"]["grade"] == "poor"
    assert "coarse steps of 31 µV" in facts["warnings"][0]
    assert not works("info", write(tmp_path, {"C4-A1": sleep()}, 1000), "--json").json["warnings"]


def test_dropouts_give_the_clean_result(clean):
    eeg = sleep()
    for start in np.random.default_rng(1).integers(0, len(eeg), 120):
        eeg[start : start + RATE // 20] = np.nan
    night = night_of({"C4-A1": eeg})
    assert cap_rate(night) == clean
    assert "Short dropouts were bridged" in signal_quality(night, STAGES).summary
    assert find_unscorable(night) == []


def test_the_time_after_a_lead_comes_off_is_left_out(tmp_path):
    result, scoring = detect(write(tmp_path, {"C4-A1": from_second(300, open_lead())}))
    figures = parameters_for(scoring)
    assert figures.unscorable_s == pytest.approx(300, abs=5)
    assert figures.cap_rate_pct > 80
    assert "C4-A1 gives only noise from 00:04:5" in result.err
    assert "No other derivation is better" in result.err


def test_a_lead_that_would_serve_is_named_and_does(tmp_path, clean):
    signals = {
        "C4-A1": from_second(480, open_lead()),
        "C3-A2": from_second(470, 0),
        "F4-A1": sleep(),
    }
    result, _ = detect(path := write(tmp_path, signals))
    assert "F4-A1 would serve" in result.err
    result, scoring = detect(path, "--channel", advised_channel(result.err))
    assert parameters_for(scoring).cap_rate_pct == clean
    assert "F4-A1 is good" in result.out


@pytest.mark.parametrize(
    ("first", "reason"),
    [
        (open_lead(), "gives only noise throughout"),
        (noise(20), "looks like noise throughout"),
        (0 * TIMES, "is flat throughout"),
        (from_second(300, 0), "is flat for 50 % of the recording"),
        (noise(600, 1), "is far too large for EEG"),
    ],
)
def test_a_bad_first_choice_is_passed_over(tmp_path, clean, first, reason):
    result, scoring = detect(path := write(tmp_path, {"C3-A2": sleep(), "C4-A1": first}))
    assert parameters_for(scoring).cap_rate_pct == clean
    assert f"C4-A1 {reason}, so C3-A2 is used instead" in result.err
    assert works("info", path, "--json").json["detection_channel"] == "C3-A2"
    forced = works("info", path, "--json", "--channel", advised_channel(result.err)).json["signal"]
    assert (forced["channel"], forced["grade"], forced["better_channel"]) == (
        "C4-A1",
        "poor",
        "C3-A2",
    )


def test_the_first_choice_stays_when_every_lead_fails_together():
    night = night_of({label: from_second(200, open_lead()) for label in ("C3-A2", "C4-A1")})
    assert signal_quality(night, STAGES).channel == "C4-A1"


def test_an_occipital_lead_does_not_replace_a_central_one_that_is_half_good():
    quality = signal_quality(night_of({"C4-A1": from_second(300, 0), "O2-A1": sleep()}), STAGES)
    assert (quality.channel, quality.better_channel) == ("C4-A1", "O2-A1")


def test_a_dead_mastoid_rules_out_every_derivation_that_needs_it():
    signals = {"C4": sleep(), "C3": sleep(seed=1), "A1": 0 * TIMES + 500, "A2": noise(5, 1)}
    assert signal_quality(night_of(signals), STAGES).channel == "C3-A2"


def test_what_the_file_lists_as_bad_is_not_used():
    info = mne.create_info(["C4-A1", "C3-A2"], RATE, "eeg")
    raw = mne.io.RawArray(np.stack([COMMON, sleep()]) * 1e-6, info, verbose="error")
    raw.info["bads"] = ["C4-A1"]
    raw.set_annotations(mne.Annotations([60], [120], ["BAD_artifact"]))
    quality = capviewer.check_signal(raw, ["N2"] * 20)
    assert (quality["channel"], quality["usable_pct"]) == ("C3-A2", 80)
    assert "C4-A1 was passed over: it is listed as bad in the file" in quality["summary"]


def test_a_reference_that_the_header_states_is_not_subtracted_again(clean):
    night = night_of({"C4": sleep(), "A1": COMMON}, reference={"C4": "A1", "A1": "Cz"})
    assert cap_rate(night) == clean


def test_a_missing_reference_is_named_with_the_channel_that_settles_it(tmp_path, clean):
    signals = {"C3": COMMON, "C4": sleep() + COMMON, "EXG1": COMMON, "EXG2": COMMON}
    result, _ = detect(path := write(tmp_path, signals))
    assert "C4 has no reference" in result.err
    assert advised_channel(result.err) == "C4-EXG1"
    result, scoring = detect(path, "--channel", "C4-EXG1")
    assert parameters_for(scoring).cap_rate_pct == clean
    assert "reference" not in result.err


def test_naming_a_bare_electrode_says_that_it_was_recorded_against_an_ear():
    night = night_of({"C3": sleep(seed=1), "C4": sleep()})
    (warning,) = signal_quality(night, STAGES).warnings
    assert signal_quality(night, STAGES, advised_channel(warning)).warnings == ()


def test_a_batch_gives_each_night_its_quality(tmp_path):
    write(tmp_path, {"C4-A1": 0 * TIMES, "C3-A2": from_second(540, 0)})
    works("detect", tmp_path, "-o", tmp_path / "out")
    (row,) = csv.DictReader((tmp_path / "out/summary.csv").read_text("utf-8-sig").splitlines())
    assert (row["channel"], row["signal_grade"], row["signal_usable_pct"]) == (
        "C3-A2",
        "fair",
        "90.0",
    )
    assert "C4-A1 was passed over" in row["signal_quality"]


def test_an_earlier_review_keeps_its_unscorable_time_until_it_is_detected_again(tmp_path):
    path = write(tmp_path, {"C4-A1": from_second(300, open_lead())})
    analysis = run_detector(read_recording(path), STAGES, DetectorChoice(), for_display=False)
    with reviewing(path) as review:
        review.state.hypnogram = STAGES
        review.note_bad_signal([Event(0, 60_000, "Flat line")])
        note_signal(review, analysis.quality, analysis.unscorable, anew=False)
        assert review.unscorable == (Event(0, 60_000, "Flat line"),)
        assert "leave out 1 min" in kept_time_warning(review, analysis.unscorable)
        note_signal(review, analysis.quality, analysis.unscorable, anew=True)
        assert [event.label for event in review.unscorable] == ["Noise"]
        assert kept_time_warning(review, analysis.unscorable) is None


def test_a_review_remembers_why_its_channel_was_chosen(tmp_path):
    recording = read_recording(path := write(tmp_path, {"C4-A1": 0 * TIMES, "C3-A2": sleep()}))
    with reviewing(path) as review:
        for channel in (None, "C3-A2"):
            note_signal(review, signal_quality(recording, STAGES, channel), [], anew=False)
    with reviewing(path) as review:
        assert review_quality(review).summary.count("C4-A1 was passed over") == 1


def test_a_gap_in_the_recording_is_no_fault_of_the_lead():
    eeg = np.where((TIMES > 100) & (TIMES < 400), np.nan, sleep())
    night = replace(night_of({"C4-A1": eeg, "C3-A2": eeg}), gaps_ms=((100_000, 400_000),))
    quality = signal_quality(night, STAGES)
    assert (quality.channel, quality.usable_pct, quality.warnings) == ("C4-A1", 50, ())


@needs_shared
@pytest.mark.parametrize(
    "name", ["eeg/sleep83", "eeg/psg15", "deep-sleep/ucddb009_e546", "deep-sleep/ucddb021_e282"]
)
def test_clean_real_eeg_draws_no_alarm(name):
    quality = works("info", DATA / f"{name}.edf", "--json").json["signal"]
    assert (quality["grade"], quality["warnings"]) == ("good", [])


@pytest.mark.parametrize("seconds", [0.3, 2.5, 45])
@pytest.mark.parametrize("samples", [sleep(), 0 * TIMES, np.nan * TIMES, open_lead()])
def test_any_scrap_of_signal_can_be_checked(seconds, samples):
    scrap = samples[: round(seconds * RATE)]
    night = night_of({"C4-A1": scrap, "C3-A2": scrap, "ECG": scrap}, marked_bad={"C4-A1": True})
    assert signal_quality(night, STAGES, "C4-A1").grade == "poor"
