"""The default detector against its targets, on real and on simulated EEG.

None of this is accuracy: the A-phases are a model's or a simulation's, never an expert's.

    python -m tests.benchmarks.default_detector [--nights development|validation] [--no-speed]
"""

import argparse
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.signal import resample_poly

from capviewer.detect.default.editions import SETTINGS
from capviewer.detect.inputs import EDITION
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.formats.registry import read_scoring
from capviewer.scoring.bland_altman import bland_altman
from capviewer.scoring.hypnogram import Stage
from capviewer.scoring.spans import Timeline
from capviewer.simulate.night import simulate_night
from tests.benchmarks import detection, scored_nights
from tests.detect.nights import (
    alone_and_within,
    cap_rate,
    from_files,
    kappa,
    long_runs,
    proposals,
    quiet_night,
    rate_within,
    real_night,
    samples_of,
    source_of,
    staged,
    steady,
)
from tests.shared import DATA

CONFIDENCES = (0, 0.15, 0.4, 0.6, 0.8, 0.95, 1)
#: The subjects of `deep-sleep` on whom no constant was chosen.
HELD_OUT = ("005", "011", "017", "021", "027")
#: Settings that are about as defensible as the default's, each changed by itself.
OTHER_SETTINGS = (
    {"even_odds": (1.18, 0.62)},
    {"even_odds": (1.38, 0.82)},
    {"depth_shifts": (0.2, -0.1)},
    {"depth_shifts": (0.5, -0.1)},
    {"slow_window_s": 3},
    {"slow_window_s": 5},
    {"radii_s": (30, 60)},
    {"radii_s": (60, 120)},
)


def row(measure, result, target=""):
    print(f"| {measure} | {result} | {target} |", flush=True)


def deep_sleep():
    return {path.stem[5:]: staged(path) for path in sorted((DATA / "deep-sleep").glob("*.edf"))}


def pooled_rate(sources):
    """The CAP rate of the proposals, weighted by time."""
    rates = [cap_rate(source, proposals(source)) for source in sources]
    return np.average(rates, weights=[source.seconds for source in sources])


def locality():
    pairs = [p for name in ("ucddb018", "sleep83") for p in alone_and_within(real_night(name)[0])]
    apart = np.abs(np.diff(pairs))
    row(
        f"{len(pairs)} runs of 10 min in one stage, alone against within their night",
        f"{apart.mean():.1f} points apart on average, {apart.max():.1f} at most",
        "within 5 on average",
    )
    source, _ = real_night("ucddb018")
    samples, rate_hz = samples_of(source), round(source.derivation.rate_hz)
    runs = [run for run in long_runs(source) if run.stage is Stage.N3]
    for run in runs:
        part = slice(run.onset_ms * rate_hz // 1000, run.end_ms * rate_hz // 1000)
        samples[part] = steady(samples[part], rate_hz)
    phases = proposals(source_of(samples, rate_hz, source.hypnogram))
    within = np.average(
        [rate_within(run, phases) for run in runs], weights=[r.end_ms - r.onset_ms for r in runs]
    )
    noises = [
        source_of(steady(samples_of(s), 128), 128, s.hypnogram) for s in deep_sleep().values()
    ]
    row(
        "Steady noise in place of deep sleep",
        f"{within:.0f} % within ucddb018, {pooled_rate(noises):.0f} % for deep-sleep",
        "at most 15 %",
    )
    row("quiet43", f"{pooled_rate([quiet_night()]):.0f} %", "at most 20 %")


def deep_sleep_rates():
    runs = deep_sleep()
    unseen = [source for name, source in runs.items() if name[:3] in HELD_OUT]
    for name, sources in (("deep-sleep", list(runs.values())), ("Its held-out subjects", unseen)):
        seconds = sum(source.seconds for source in sources)
        per_hour = 3600 * sum(len(proposals(source)) for source in sources) / seconds
        result = f"{pooled_rate(sources):.0f} %, {per_hour:.0f} phases an hour"
        row(f"{name}, {seconds / 60:.0f} min", result, "25 to 60 %")


def model_labels():
    for name, least in (("sleep83", 0.60), ("ucddb018", 0.52)):
        source, labels = real_night(name)
        phases = proposals(source)
        a3_s = np.mean([phase.duration_ms for phase in phases if phase.subtype == "A3"]) / 1000
        row(
            f"{name} against its model labels",
            f"kappa {kappa(source, labels, phases):.3f}; CAP rate {cap_rate(source, phases):.0f} % "
            f"for {cap_rate(source, labels):.0f} %; A3 lasts {a3_s:.1f} s",
            f"kappa at least {least:.2f}",
        )


def other_settings():
    """How much a real night's rate owes to choices that no data of ours can settle."""
    groups = {name: [real_night(name)[0]] for name in ("ucddb018", "sleep83")}
    for name, sources in (groups | {"deep-sleep": deep_sleep().values()}).items():
        rates = []
        for change in OTHER_SETTINGS:
            with patch.dict(SETTINGS, {EDITION: replace(SETTINGS[EDITION], **change)}):
                rates.append(pooled_rate([each.restaged(each.hypnogram) for each in sources]))
        row(f"{name} under {len(rates)} other settings", f"{min(rates):.0f} to {max(rates):.0f} %")


def faults():
    for name in ("ucddb018", "sleep83"):
        source, _ = real_night(name)
        samples, rate_hz = samples_of(source), source.derivation.rate_hz
        phases, limit = proposals(source), np.quantile(np.abs(samples), 0.99)
        turns = 2 * np.pi * np.arange(len(samples)) / rate_hz
        for fault, changed in {
            "1 % clipped": samples.clip(-limit, limit),
            "a drift of 300 µV at 0.15 Hz": samples + 300 * np.sin(0.15 * turns),
            "100 µV of mains": samples + 100 * np.cos(49.9 * turns),
            "10 µV at 22 Hz": samples + 10 * np.sin(22 * turns),
        }.items():
            faulty = source_of(changed, rate_hz, source.hypnogram)
            found = proposals(faulty)
            result = f"{cap_rate(faulty, found):.0f} %, kappa {kappa(source, phases, found):.2f}"
            row(f"{name} with {fault}", result, f"near {cap_rate(source, phases):.0f} %")


def invariance():
    source, _ = real_night("sleep83")
    phases = proposals(source)
    changes = {"halved": (0.5, 100), "doubled": (2, 100), "inverted": (-1, 100)}
    for name, (factor, rate) in (changes | {"at 128 Hz": (1, 128), "at 512 Hz": (1, 512)}).items():
        samples = resample_poly(samples_of(source) * factor, rate, 100)
        found = proposals(source_of(samples, rate, source.hypnogram))
        alike = f"{len(found)} phases for {len(phases)}, kappa {kappa(source, phases, found):.3f}"
        row(f"sleep83 {name}", "identical" if found == phases else alike, "the same phases")
    # Some resamplers shift the signal a little. MNE's does, by 2 to 3 ms at 256 Hz.
    sooner = resample_poly(samples_of(source), 4, 1)
    found = proposals(source_of(np.roll(sooner, -1), 400, source.hypnogram))
    alike = f"{len(found)} phases for {len(phases)}, kappa {kappa(source, phases, found):.3f}"
    row("sleep83 shifted by 2.5 ms", f"{alike}, {cap_rate(source, found):.0f} %")
    for start_s in (300, 1200, 2400):
        samples = samples_of(source)
        samples[start_s * 100 :][:180_000] = 0
        flat = source_of(samples, 100, source.hypnogram)
        minutes = sum(event.end_ms - event.onset_ms for event in flat.unscorable) / 60_000
        row(
            f"sleep83, flat for 30 min from minute {start_s // 60}",
            f"{cap_rate(flat, proposals(flat)):.0f} %, {minutes:.0f} min unscorable",
            f"near {cap_rate(flat, phases):.0f} %, the intact EEG's rate without those minutes",
        )


def simulated(paths):
    with_chin, without_chin, candidates = [], [], []
    for path in paths:
        beside = path.with_suffix(".stages.txt"), path.with_suffix(".truth.csv")
        source, truth = from_files(path, *beside)
        found = analyse(source)
        chinless = source.restaged(source.hypnogram)
        chinless.chin = None
        candidates += judged(found.candidates(), Timeline(truth))
        for results, phases in (
            (with_chin, found.propose(Tuning())),
            (without_chin, proposals(chinless)),
        ):
            rates = cap_rate(source, truth), cap_rate(source, phases)
            results.append((rates, kappa(source, truth, phases)))
    true_rates = [rates[0] for rates, _ in with_chin]
    nights = f"{len(paths)} simulated nights from {min(true_rates):.0f} to {max(true_rates):.0f} %"
    for name, results in ((nights, with_chin), ("The same without the chin", without_chin)):
        rates, kappas = zip(*results, strict=True)
        fit = bland_altman(rates)
        row(
            name,
            f"slope {fit.slope:.2f}, mean error {fit.mean_absolute_error:.1f}, "
            f"bias {fit.bias:.1f}, limits {fit.lower_limit:.0f} to {fit.upper_limit:.0f}, "
            f"kappa {np.mean(kappas):.2f}",
            "slope at least 0.75, error at most 7",
        )
    calibration("simulated", candidates)


def judged(candidates, truth):
    """Each one's confidence, and whether phases cover 30 % or 3 s of it."""
    for found in candidates:
        span = found.onset_ms, found.end_ms
        covered_ms = sum(phase.overlap_ms(*span) for phase in truth.between(*span))
        yield found.confidence, covered_ms >= min(0.3 * found.duration_ms, 3000)


def calibration(name, candidates):
    said, true = np.array(list(candidates)).T
    parts = [(said >= low) & (said < high) for low, high in pairwise(CONFIDENCES)]
    pairs = (f"{said[p].mean():.2f}: {true[p].mean():.2f} of {p.sum()}" for p in parts if p.any())
    row(f"Mean confidence and share of phases, {name}", "; ".join(pairs), "alike")


def one_phase(folder, paths):
    """Nights with the stages of the first, the middle and the last, and a single A-phase."""
    rates = []
    for seed, path in enumerate((paths[0], paths[len(paths) // 2], paths[-1]), 3000):
        scoring = read_scoring(scored_nights.SCORINGS / f"{path.stem}.txt")
        like = replace(scoring, phases=scoring.phases[len(scoring.phases) // 2 :][:1])
        source, _ = from_files(*simulate_night(folder / path.name, None, 4, 128, seed, like))
        rates.append(f"{cap_rate(source, proposals(source)):.0f} %")
    row("Three simulated nights with one A-phase", ", ".join(rates), "0")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", choices=["development", "validation"], default="held_out")
    parser.add_argument("--no-speed", action="store_true")
    options = parser.parse_args()
    nights = getattr(scored_nights, f"{options.nights}_nights")
    row("Measure", "Result", "Target")
    for part in (locality, deep_sleep_rates, model_labels, other_settings, faults, invariance):
        part()
    for name in ("sleep83", "ucddb018"):
        source, labels = real_night(name)
        calibration(name, judged(analyse(source).candidates(), Timeline(labels)))
    simulated(nights())
    with tempfile.TemporaryDirectory() as folder:
        one_phase(Path(folder), nights())
        if not options.no_speed:
            ours, theirs = detection.against_mne(Path(folder), runs=3)
            row(
                "`detect` against MNE's load and band-pass",
                f"{ours[0] / theirs[0]:.2f}×",
                "at most 1×",
            )


if __name__ == "__main__":
    main()
