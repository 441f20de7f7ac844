"""Whether the default detector tells a quiet night from an unstable one, against its targets.

None of this is accuracy: the A-phases are a model's or a simulation's, never an expert's.

    python -m tests.benchmarks.default_detector [--nights development|validation] [--no-speed]
"""

import argparse
import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.formats.registry import read_scoring
from capviewer.scoring.bland_altman import bland_altman
from capviewer.scoring.spans import Timeline
from capviewer.simulate.night import simulate_night
from tests.benchmarks import detection, scored_nights
from tests.detect.nights import (
    cap_rate,
    from_files,
    kappa,
    proposals,
    quiet_night,
    real_night,
    samples_of,
    source_of,
)

CONFIDENCES = (0, 0.15, 0.4, 0.6, 0.8, 0.95, 1)


def row(measure, result, target=""):
    print(f"| {measure} | {result} | {target} |", flush=True)


def real_eeg():
    quiet = cap_rate(quiet_night(), proposals(quiet_night()))
    row("CAP rate of the quiet EEG", f"{quiet:.0f} %", "at most 25 %")
    source, labels = real_night("sleep83")
    phases = proposals(source)
    rates = cap_rate(source, phases), cap_rate(source, labels)
    row("CAP rate of sleep83", "{:.0f} %; of its model labels {:.0f} %".format(*rates))
    row("Kappa against those labels", f"{kappa(source, labels, phases):.3f}", "at least 0.68")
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
    real_eeg()
    source, labels = real_night("sleep83")
    calibration("sleep83", judged(analyse(source).candidates(), Timeline(labels)))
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
