"""Judge the commands on real EEG that was written again with 21 ordinary faults.

    python -m tests.benchmarks.hard_recordings [RECORDING]... [--case NAME]... [--folder KEEP_HERE]

shared/data/hard-recordings/make.py writes the cases, and its docstrings say what is right. A
RECORDING is an EDF with its .stages.txt beside it; the default is ucddb018.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from functools import cached_property
from pathlib import Path

from capviewer.formats.registry import read_scoring
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.scorable import ScorableTime
from tests.commands import run, works
from tests.shared import DATA

#: "The clean result" is a CAP rate within this many points of the clean night's.
POINTS = 5
CASES = {}


class Failed(Exception):
    pass


def require(condition, otherwise):
    if not condition:
        raise Failed(otherwise)


class Detected:
    """What ``capviewer detect`` makes of a case."""

    def __init__(self, folder, *options):
        self.folder, self.options = folder, options
        names = ("night.edf", "night.vhdr", "night.fif")
        self.path = next((folder / name for name in names if (folder / name).exists()), None)

    @cached_property
    def result(self):
        return works("detect", self.path, "-o", self._out, "--overwrite", *self.options)

    @property
    def _out(self):
        return self.folder.with_name(f"{self.folder.name}.proposals.csv")

    @cached_property
    def scoring(self):
        assert self.result.status == 0
        return read_scoring(self._out)

    @property
    def rate(self):
        return parameters_for(self.scoring).cap_rate_pct

    @property
    def channel(self):
        return self.scoring.record.proposals.channel

    def unscorable_share(self, start_s, end_s):
        time = ScorableTime(None, self.scoring.unscorable)
        inside = (min(b, 1000 * end_s) - max(a, 1000 * start_s) for a, b in time.left_out)
        return sum(max(ms, 0) for ms in inside) / 1000 / (end_s - start_s)

    def warns(self, *words):
        lines = self.result.err.lower().splitlines()
        return any(all(word.lower() in line for word in words) for line in lines)

    def require_warning(self, *words):
        require(self.warns(*words), f"no warning says {' and '.join(words)}")

    def require_clean_result(self, clean):
        require(self.rate is not None, "no CAP rate")
        figures = f"{self.rate:.1f} % against {clean.rate:.1f}"
        require(abs(self.rate - clean.rate) <= POINTS, figures)
        return figures


def case(function):
    CASES[function.__name__] = function
    return function


def info(path):
    return run("info", path, "--json").json


@case
def clipped(night, clean):
    night.require_warning("clipping")
    return night.require_clean_result(clean)


def gives_the_clean_result(night, clean):
    return night.require_clean_result(clean)


for name in ("heartbeat", "reference_of_zeros", "mastoid_tp9", "already_referenced", "renamed"):
    CASES[name] = gives_the_clean_result


@case
def heartbeat_alone(night, clean):
    if night.warns("ECG"):
        return f"warns; {night.rate:.1f} % against {clean.rate:.1f}"
    return night.require_clean_result(clean)


@case
def coarse_steps(night, clean):
    night.require_warning("steps")


@case
def strong_hum(night, clean):
    require(not night.warns("unit"), "it advises another unit")
    return night.require_clean_result(clean)


@case
def dropouts(night, clean):
    time = ScorableTime(night.scoring.hypnogram, night.scoring.unscorable)
    require(time.unscorable_ms < 0.05 * time.hypnogram.nrem_ms, "5 % of NREM is unscorable")
    return night.require_clean_result(clean)


@case
def lead_off(night, clean):
    half_s = info(night.path)["duration_s"] / 2
    require(night.unscorable_share(half_s, 2 * half_s) > 0.98, "the second half is scorable")
    before = [phase for phase in clean.scoring.phases if phase.end_ms < 1000 * half_s]
    kept = [
        p for p in before if any(q.overlap_ms(p.onset_ms, p.end_ms) for q in night.scoring.phases)
    ]
    figures = f"the first half keeps {len(kept)} of {len(before)} phases"
    require(len(kept) >= 0.9 * len(before), figures)
    return figures


def passes_over_c4(night, clean):
    require(night.channel == "C3-A2", f"{night.channel} is used")
    night.require_warning("C4-A1")
    return night.require_clean_result(clean)


CASES["noisy_first_choice"] = CASES["flat_first_choice"] = passes_over_c4


@case
def marked_bad(night, clean):
    require(night.channel == "C3-A2", f"{night.channel} is used")
    start_s = 30 * (night.folder / "night.stages.txt").read_text().split().index("N3")
    end_s = min(start_s + 900, info(night.path)["duration_s"])
    require(night.unscorable_share(start_s, end_s) > 0.999, "the marked span is scorable")


@case
def no_reference(night, clean):
    night.require_warning("C4 has no reference", "C4-EXG1")
    settled = Detected(night.folder, "--channel", "C4-EXG1")
    require(not settled.warns("reference"), "the advice does not settle it")
    return settled.require_clean_result(clean)


@case
def cap_numbers(night, clean):
    night.require_warning("guess")


@case
def paused(night, clean):
    facts, length_s = info(night.path), info(clean.path)["duration_s"]
    if length_s <= 4200:
        return "does not apply: the recording ends before the pause does"
    require(abs(facts["duration_s"] - length_s) < 1, f"it lasts {facts['duration_s']} s")
    require(facts["gaps"] == [[3600, 4200]], f"its gaps are {facts['gaps']}")
    return None


@case
def two_parts(night, clean):
    parts, joined = (night.folder / f"part{n}.edf" for n in (1, 2)), night.folder / "night.edf"
    joined.unlink(missing_ok=True)
    works("join", *parts, "-o", joined)
    return Detected(night.folder).require_clean_result(clean)


@case
def phases_on_two_channels(night, clean):
    figures = run("stats", night.path, "--json").json
    require(figures["phases"] == 2, f"{figures['phases']} phases")
    require(figures["sequences"] == 0, f"{figures['sequences']} sequences")


@case
def bids_scoring(night, clean):
    found = info(night.folder / "sub-01_task-sleep_eeg.edf")["stage_s"]
    require(found == info(clean.path)["stage_s"], f"its stages are {found}")


@case
def talkative_reader(night, clean):
    command = [sys.executable, "-m", "capviewer", "info", night.folder / "night.lay", "--json"]
    printed = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    try:
        json.loads(printed)
    except ValueError:
        raise Failed("it prints more than JSON") from None


def judge(recording, folder, names):
    if not (folder / "clean").exists():
        make = [sys.executable, DATA / "hard-recordings" / "make.py", folder, recording]
        subprocess.run(make, check=True)
    control, passed = Detected(folder / "clean"), 0
    facts = info(control.path)
    print(f"{recording.name}: {facts['duration_s'] / 60:.0f} min, CAP rate {control.rate:.1f} %")
    print(f"  {facts['signal']['summary']}")
    for name in names:
        try:
            verdict = f"ok      {CASES[name](Detected(folder / name), control) or ''}"
            passed += 1
        except (Failed, AssertionError, SystemExit) as failure:
            verdict = f"FAILED  {failure}"
        print(f"  {name:24}{verdict}".rstrip(), flush=True)
    print(f"  {passed} of {len(names)}")
    return passed == len(names)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", type=Path, nargs="*", default=[DATA / "nights/ucddb018.edf"])
    parser.add_argument("--case", action="append", choices=list(CASES))
    parser.add_argument("--folder", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        folder, names = args.folder or Path(temporary), args.case or list(CASES)
        results = [judge(path, folder / path.stem, names) for path in args.recordings]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
