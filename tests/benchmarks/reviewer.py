"""How much work is left for a reviewer: from an empty night, from the detector, after learning.

python -m tests.benchmarks.reviewer [--nights 6] [--first-seed 100]
"""

import argparse
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from capviewer.detect.adaptation.learn import learn
from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.errors import InputError
from tests.detect.adaptation.scorers import SCORERS, Effort, after, play, quiet_moment, review_until
from tests.detect.nights import real_night, simulated_night
from tests.shared import DATA

HEADER = (
    "Scorer", "Phases", "Empty night: keys + drags", "Default: keys + drags",
    "Learnt: keys + drags", "Corrections", "of which missed", "of which subtype",
    "Removed (least to most)", "Gain reported", "Lacks evidence",
)  # fmt: skip
KINDS = ("corrections", "missed", "retypes")


class Trial(NamedTuple):
    """The work on the last four fifths of one night."""

    phases: int
    empty: Effort
    default: Effort
    learnt: Effort
    improved: bool
    lacking: bool
    seconds: float


def trial(source, reference, share=0.2):
    """Where learning reports no gain, the reviewer keeps the default's proposals."""
    default = analyse(source)
    proposals = default.propose(Tuning())
    cut = quiet_moment(round(source.seconds * 1000 * share), reference, proposals)
    review = review_until(cut, reference, default, proposals)
    started = time.process_time()
    lesson = learn(source, review, [(0, cut)], default, Tuning())
    chosen = lesson.detection if lesson.improved else default
    learnt = chosen.propose(Tuning())
    seconds = time.process_time() - started
    rest = after(cut, reference)
    efforts = (
        play(rest, after(cut, phases), detection.subtype_of)
        for phases, detection in (([], default), (proposals, default), (learnt, chosen))
    )
    return Trial(len(rest), *efforts, lesson.improved, bool(lesson.lacking), seconds)


def row(name, trials):
    def mean(way, what):
        return sum(getattr(getattr(t, way), what) for t in trials) / len(trials)

    removed = [100 - 100 * t.learnt.corrections / t.default.corrections for t in trials]
    overall = 100 - 100 * mean("learnt", "corrections") / mean("default", "corrections")
    spread = f" ({min(removed):.0f} to {max(removed):.0f})" if len(trials) > 1 else ""
    return (
        name,
        f"{sum(t.phases for t in trials) / len(trials):.0f}",
        *(f"{mean(w, 'keys'):.0f} + {mean(w, 'drags'):.0f}" for w in Trial._fields[1:4]),
        *(f"{mean('default', w):.0f} → {mean('learnt', w):.0f}" for w in KINDS),
        f"{overall:.0f} %{spread}",
        f"{sum(t.improved for t in trials)} of {len(trials)}",
        f"{sum(t.lacking for t in trials)} of {len(trials)}",
    )


def real_rows():
    source, labels = real_night("sleep83")
    for share, words in ((0.2, "a fifth"), (0.5, "half")):
        name = f"sleep83, model-labelled, after {words}"
        try:
            yield row(name, [trial(source, labels, share)])
        except InputError as error:
            yield (name, str(error))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nights", type=int, default=6)
    parser.add_argument("--first-seed", type=int, default=100)
    options = parser.parse_args()
    trials = {name: [] for name in SCORERS}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first_seed, options.first_seed + options.nights):
            source, truth = simulated_night(Path(folder), seed, hours=8)
            for name, scorer in SCORERS.items():
                trials[name].append(trial(source, scorer(source, truth)))
    rows = [row(f"Simulated: {name}", done) for name, done in trials.items()]
    for cells in (HEADER, ["---"] * len(HEADER), *rows, *(real_rows() if DATA.is_dir() else ())):
        print("| " + " | ".join(cells) + " |")
    slowest = max(t.seconds for done in trials.values() for t in done)
    print(f"\nLearning and proposing again took at most {slowest:.2f} s of CPU time.")


if __name__ == "__main__":
    main()
