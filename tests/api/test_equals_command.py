"""Each function gives the result and the warnings of its command, and takes its options."""

import contextlib
import csv
import inspect
import io
import json
import shutil
import warnings
from datetime import datetime, timedelta

import edfio
import mne
import numpy as np
import pytest

import capviewer
from capviewer.cli.main import main
from capviewer.formats.registry import read_recording, read_scoring
from capviewer.review.records import JournalHeader
from capviewer.scoring.phases import Status
from capviewer.workflow.review_files import begin_review
from capviewer.workflow.review_inputs import start_from
from tests.release1.surface import arguments_of

COMMANDS = {
    "detect_phases": "detect",
    "compute_descriptors": "descriptors",
    "cap_parameters": "stats",
    "study_table": "stats",
    "compare_scorings": "compare",
    "export_scoring": "export",
    "train_model": "train",
    "evaluate_methods": "evaluate",
}
#: The keywords that are not spelt as their flags.
RENAMED = {"unit": "units", "set": "which", "anonymize": "anonymise", "night": "run"}


def flags(keywords):
    for name, value in keywords.items():
        if name == "units":
            yield from (f"--unit={channel}={unit}" for channel, unit in value.items())
        else:
            flag = "--set" if name == "which" else f"--{name.replace('_', '-')}"
            yield flag if value is True else f"{flag}={value}"


def command(*arguments, **keywords):
    """What it prints, and its warnings."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([*map(str, arguments), *flags(keywords)])
    assert status == 0, err.getvalue()
    lines = (line.partition("warning: ")[2] for line in err.getvalue().splitlines())
    return out.getvalue(), list(filter(None, lines))


def call(function, *arguments, warns_as, **keywords):
    """The function's result. Each of its warnings is the command's, perhaps less a file's name."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = function(*arguments, **keywords)
    given, expected = [str(w.message) for w in caught], list(dict.fromkeys(warns_as))
    assert len(given) == len(expected), (given, expected)
    assert all(map(str.endswith, expected, given)), (given, expected)
    assert {w.filename for w in caught} <= {__file__}
    return result


def review(night, reviewer="anna", every=1):
    """Accept some of the true phases, each a second late."""
    recording = read_recording(night)
    opened = begin_review(recording, JournalHeader.of(recording, reviewer))
    truth = read_scoring(night.with_suffix(".truth.csv")).shifted(1000)
    truth = type(truth)(truth.phases[::every], name="truth")
    opened.commit(start_from(opened.state, truth, Status.ACCEPTED)[0])
    opened.close()


@pytest.fixture
def late_table(night):
    """The true phases by clock time, from 20 minutes into the night."""
    start, rows = datetime(2000, 1, 1, 23), ["Time,Duration,Event"]
    for p in read_scoring(night.with_suffix(".truth.csv")).phases:
        if p.onset_ms >= 1_200_000:
            clock = start + timedelta(milliseconds=p.onset_ms)
            rows.append(f"{clock:%H:%M:%S},{p.duration_ms / 1000},MCAP-{p.subtype}")
    (night.parent / "late.csv").write_text("\n".join(rows))
    return night.parent / "late.csv"


@pytest.fixture
def odd_stages(night):
    """The night's stages in a file that takes five options to read."""
    codes = {"W": 0, "N1": 1, "N2": 2, "N3": 3, "R": 5}
    labels = night.with_suffix(".stages.txt").read_text().split()
    rows = [f"2;{codes.get(label, 0)}" for label in labels[2:] for _ in range(2)]
    path = night.parent / "odd.csv"
    path.write_bytes("\n".join(["stadium první;stadium řádné", *rows]).encode("cp1250"))
    return {
        "stages": path,
        "stage_codes": "0=W,1=N1,2=N2,3=N3,5=R",
        "stage_column": "stadium řádné",
        "encoding": "cp1250",
        "epoch": 15,
        "offset": 60,
    }


@pytest.fixture
def flat_night(night):
    """Five minutes of the night's NREM are a flat line."""
    edf = edfio.read_edf(night.read_bytes())
    for signal in edf.signals:
        rate = int(signal.sampling_frequency)
        signal.digital[900 * rate : 1200 * rate] = 0
    edf.write(night)
    return night


@pytest.mark.parametrize(("function", "name"), COMMANDS.items())
def test_a_function_takes_every_option_of_its_command(function, name):
    taken = set(inspect.signature(getattr(capviewer, function)).parameters)
    options = {a[2:].replace("-", "_") for a in arguments_of(name) if a.startswith("--")}
    wanted = {RENAMED.get(option, option).removeprefix("no_") for option in options}
    wanted -= {"json", "output", *(["method"] if "methods" in taken else [])}
    if function == "cap_parameters":
        wanted -= {"reference", "plot", "pairs"}  # they are for several nights
    if "path" not in taken and "plot" not in taken:
        wanted -= {"overwrite", "anonymise"}  # it returns what the command writes
    assert wanted - taken == set()


@pytest.mark.parametrize("turned", [False, True])
def test_a_late_table_a_review_and_a_plain_list_compare_alike(night, late_table, turned):
    review(night)
    pair = (night, late_table) if turned else (late_table, night)
    stages = night.with_suffix(".stages.txt")
    out, said = command("compare", *pair, "--json", stages=stages)
    found = call(capviewer.compare_scorings, *pair, stages, warns_as=said)
    assert found == json.loads(out)
    assert found["events"]["precision" if turned else "recall"] > 0.9
    whole_night = capviewer.cap_parameters(night.with_suffix(".truth.csv"), stages)
    assert found["reference"]["nrem_s"] == whole_night["nrem_s"]
    as_list = call(capviewer.compare_scorings, *pair, stages.read_text().split(), warns_as=said)
    assert as_list == found


def test_compare_with_options_and_without_stages(night, late_table):
    options = {"offset": 3, "rules": "strict", "min_overlap": 0.6}
    pair = late_table, late_table
    out, said = command("compare", *pair, "--json", **options)
    assert any("no stages" in text for text in said)
    assert call(capviewer.compare_scorings, *pair, warns_as=said, **options) == json.loads(out)


@pytest.mark.parametrize("case", ["late table", "review", "odd stages", "no stages"])
def test_stats(night, late_table, odd_stages, case):
    review(night, "anna")
    review(night, "bruno", every=2)
    scoring, options = {
        "late table": (late_table, {"stages": night.with_suffix(".stages.txt")}),
        "review": (night, {"reviewer": "bruno", "rules": "strict", "lights_off": "23:10"}),
        "odd stages": (night, {"reviewer": "anna", "accepted_only": True, **odd_stages}),
        "no stages": (late_table, {}),
    }[case]
    out, said = command("stats", scoring, "--json", **options)
    assert bool(said) or case not in ("late table", "no stages")
    assert call(capviewer.cap_parameters, scoring, warns_as=said, **options) == json.loads(out)


def test_a_study(night, home):
    review(night, "anna")
    options = {"rules": "strict", "reviewer": "anna"}
    _, said = command("stats", night.parent, output=home / "a.csv", **options)
    call(capviewer.study_table, night.parent, home / "b.csv", warns_as=said, **options)
    assert (home / "a.csv").read_bytes() == (home / "b.csv").read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        {"sensitivity": 0.7, "channel": "F4-C4", "units": {"F4-C4": "mV"}},
        {"method": "threshold", "detection_threshold": 1.5, "length_threshold": 0.2},
    ],
)
def test_detect(night, odd_stages, options, tmp_path):
    _, said = command("detect", night, output=tmp_path / "out.csv", **options, **odd_stages)
    found = call(capviewer.detect_phases, night, warns_as=said, **options, **odd_stages)
    written = read_scoring(tmp_path / "out.csv").phases
    assert len(written) > 5
    assert found.onset.tolist() == [phase.onset_ms / 1000 for phase in written]


def test_the_cap_rate_of_detected_phases_leaves_out_what_detect_leaves_out(flat_night, tmp_path):
    command("detect", flat_night, output=tmp_path / "out")
    with (tmp_path / "out" / "summary.csv").open(encoding="utf-8-sig") as file:
        (row,) = csv.DictReader(file)
    with warnings.catch_warnings(action="ignore"):
        phases = capviewer.detect_phases(flat_night)
        figures = capviewer.cap_parameters(phases, flat_night.with_suffix(".stages.txt"))
    assert all(text.startswith("MCAP") for text in phases.description)
    assert figures["unscorable_s"] == pytest.approx(300, abs=5)
    assert figures["cap_rate_pct"] == pytest.approx(float(row["cap_rate_pct"]), abs=0.01)


def test_a_review_that_knows_no_bad_signal_gets_it_from_the_eeg(flat_night):
    review(flat_night)
    figures = json.loads(command("stats", flat_night, "--json")[0])
    assert figures["unscorable_s"] == pytest.approx(300, abs=5)


def test_a_raw_gets_its_bad_signal_from_its_eeg_unless_that_is_all_bad(flat_night):
    raw = mne.io.read_raw_edf(flat_night, preload=True, verbose="error")
    truth = capviewer.read_scoring(flat_night.with_suffix(".truth.csv"), raw)
    raw.set_annotations(raw.annotations + truth)
    with warnings.catch_warnings(action="ignore"):
        assert capviewer.cap_parameters(raw)["unscorable_s"] == pytest.approx(300, abs=5)
        without_eeg = capviewer.cap_parameters(raw.annotations)
    with pytest.warns(UserWarning, match="only gaps"):
        figures = capviewer.cap_parameters(raw.apply_function(lambda samples: 0 * samples))
    assert figures["cap_rate_pct"] == without_eeg["cap_rate_pct"]


def test_descriptors(night, odd_stages, tmp_path):
    options = {"which": "seven", "units": {"C4-A1": "mV"}, **odd_stages}
    _, said = command("descriptors", night, output=tmp_path / "out.csv", **options)
    found = call(capviewer.compute_descriptors, night, warns_as=said, **options)
    written = np.genfromtxt(tmp_path / "out.csv", delimiter=",", skip_header=1)[:, 1:]
    np.testing.assert_allclose(np.column_stack(list(found.values())), written, rtol=1e-3)


@pytest.mark.parametrize(
    ("suffix", "options"),
    [
        (".csv", {"include_rejected": True, "rules": "strict"}),
        (".edf", {"anonymise": True, "accepted_only": True}),
        (".edf", {"with_signals": True}),
    ],
)
def test_export(night, odd_stages, home, suffix, options):
    review(night, "anna")
    review(night, "bruno", every=2)
    options = {"reviewer": "bruno", **options, **odd_stages}
    path = home / f"out{suffix}"
    _, said = command("export", night, output=path, **options)
    written = path.read_bytes()
    path.unlink()
    call(capviewer.export_scoring, night, path, warns_as=said, **options)
    assert path.read_bytes() == written


def test_every_writer_keeps_a_strange_file_unless_told_to_overwrite(night, home):
    truth = night.with_suffix(".truth.csv")
    writers = {
        "notes.csv": lambda path, **how: capviewer.export_scoring(truth, path, **how),
        "notes.h5": lambda path, **how: capviewer.learn_model(
            night, truth, [(0, 1800)], path, **how
        ),
    }
    for name, write in writers.items():
        (home / name).write_text("someone's notes")
        with warnings.catch_warnings(action="ignore"):
            with pytest.raises(ValueError, match="overwrite"):
                write(home / name)
            assert (home / name).read_text() == "someone's notes"
            write(home / name, overwrite=True)
        assert (home / name).stat().st_size > 100


def test_train_and_evaluate(night, home):
    for suffix in (".edf", ".truth.csv"):
        shutil.copy(night.with_suffix(suffix), night.with_name(f"second{suffix}"))
    shutil.copy(night, night.with_name("unscored.edf"))
    options = {"channel": "F4-C4", "paper_recipe": True}
    _, said = command("train", night.parent, method="lda", output=home / "a.h5", **options)
    assert any("unscored.edf" in text for text in said)
    call(capviewer.train_model, night.parent, "lda", home / "b.h5", warns_as=said, **options)
    with warnings.catch_warnings(action="ignore"):
        by_a, by_b = (capviewer.detect_phases(night, model=home / f"{n}.h5") for n in "ab")
    assert by_a == by_b
    out, said = command("evaluate", night.parent, "--json", method="threshold", channel="F4-C4")
    found = call(
        capviewer.evaluate_methods, night.parent, "threshold", warns_as=said, channel="F4-C4"
    )
    assert json.loads(json.dumps(found)) == json.loads(out)
