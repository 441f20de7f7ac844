"""How the default detector, the descriptors and automatic staging do on the real recordings.

None of this is accuracy: the A-phases are a model's, never an expert's.

    python -m tests.benchmarks.agreement
"""

import numpy as np

from capviewer.detect import stages as staging
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.scoring.agreement import Counts, second_labels
from tests.detect.nights import real_night

PSG15_LEADS = ("C4-M1", "F4-M1", "F4-C4", "O2-M1", "Fpz-Cz", "Fz-Cz", "C4-Cz", "Pz-Cz", "Oz-Cz")
PAIRS = (
    ("low_delta", "high_delta"),
    ("low_delta_activity", "high_delta_activity"),
    ("theta", "alpha"),
    ("sigma", "beta"),
)


def figures(source, reference, part=slice(None)):
    """Kappa, F1, percentage of NREM in A, phases an hour, percentage of like subtypes."""
    phases = analyse(source).propose(Tuning())
    counted = np.zeros(source.seconds, dtype=bool)
    counted[part] = source.nrem[part]
    theirs, ours = (second_labels(p, source.seconds)[counted] for p in (reference, phases))
    counts = Counts.of(theirs > 0, ours > 0)
    per_hour = 3600 * sum(counted[p.onset_ms // 1000] for p in phases) / counted.sum()
    alike = np.mean((theirs == ours)[(theirs > 0) & (ours > 0)])
    return counts.kappa, counts.f1, 100 * np.mean(ours > 0), per_hour, 100 * alike


def show(name, values):
    print("| {} | {:.2f} | {:.2f} | {:.0f} % | {:.0f} | {:.0f} % |".format(name, *values))


def detector():
    print("| EEG | Kappa | F1 | NREM in A | Phases an hour | Same subtype |")
    source, labels = real_night("sleep83")
    middle = np.flatnonzero(source.nrem)[source.nrem.sum() // 2]
    show("sleep83", figures(source, labels))
    show("sleep83, first half", figures(source, labels, slice(middle)))
    show("sleep83, second half", figures(source, labels, slice(middle, None)))
    for channel in PSG15_LEADS:
        show(f"psg15, {channel}", figures(*real_night("psg15", channel)))


def descriptors():
    source, _ = real_night("sleep83")
    for pair in PAIRS:
        correlation = np.corrcoef([source.nine[name][source.usable] for name in pair])[0, 1]
        print(f"sleep83: {pair[0]} against {pair[1]}: {correlation:.2f}")


def stages(name):
    from sklearn.metrics import cohen_kappa_score

    source, _ = real_night(name)
    automatic = staging.stage_automatically(source.recording, source.derivation)
    middles = np.arange(15_000, automatic.end_ms, 30_000)
    real, found = source.hypnogram.codes_at(middles), automatic.codes_at(middles)
    nrem = np.mean(source.hypnogram.nrem_at(middles) == automatic.nrem_at(middles))
    print(
        f"{name}: YASA agrees on {100 * np.mean(real == found):.0f} % of {len(middles)} epochs, "
        f"kappa {cohen_kappa_score(real, found):.2f}; on NREM or not, {100 * nrem:.0f} %"
    )


if __name__ == "__main__":
    detector()
    descriptors()
    for night in ("sleep83", "psg15") if staging.is_available() else ():
        stages(night)
