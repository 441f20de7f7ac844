"""How near a guided review comes to each figure, whether its intervals hold, and whom it warns.

python -m tests.benchmarks.guided [--development] [--rules strict] [--reviewers distant ...]
"""

import argparse
import time
from collections import defaultdict
from statistics import fmean, median
from typing import NamedTuple

from capviewer.detect.adaptation.figures import CAP_RATE
from capviewer.detect.adaptation.posterior import NightModel
from capviewer.scoring.record import Estimate
from capviewer.scoring.rules import Rules
from capviewer.scoring.scoring import Scoring
from capviewer.workflow.guided_script import Interview, answer_until
from tests.benchmarks.scored_nights import development_nights, held_out_nights
from tests.detect.adaptation import scorers
from tests.detect.nights import from_files, quiet_night, real_night
from tests.shared import DATA

#: Each reviewer's scoring, how they answer from it, and after how many answers they are judged.
#: A habit is the reviewer's way of scoring. A slip is not, so it counts as error.
REVIEWERS = {
    "distant": (scorers.distant, answer_until, (100, 200, 400)),
    "slipping": (scorers.distant, scorers.answer_with_slips, (100, 200, 400)),
    "flawless": (scorers.as_simulated, answer_until, (100, 200)),
    "hurried": (scorers.as_simulated, scorers.answer_hurriedly, (200,)),
    "stricter": (scorers.stricter, answer_until, (200,)),
    "longer": (scorers.longer, answer_until, (200,)),
}
#: The careful answers before the reviewer stops looking, and how many more the warning may take.
CAREFUL_FIRST, IN_TIME = (0, 50), 60
REAL_ANSWERS = (25, 50, 100, 200)
INDICES = [f"subtypes_A{number}_index" for number in (1, 2, 3)]


class Result(NamedTuple):
    estimate: Estimate
    #: The figures of the reviewer's own scoring.
    reference: dict
    #: Whether there has been a warning after any answer so far.
    warned: bool


def results(night_model, rules, own, answer, counts):
    """One review, looked at after each count of answers."""
    interview, warned = Interview(night_model, rules), False
    scoring = Scoring(tuple(own), night_model.source.hypnogram, unscorable=interview.unscorable)
    reference = scorers.study_row(scoring, rules)
    for count in counts:
        while interview.posterior.answers < count and interview.next_question():
            answer(interview, own, interview.posterior.answers + 1)
            warned |= bool(interview.posterior.attention.runs)
        yield count, Result(interview.posterior.estimate(), reference, warned)


def answers_until_warned(night_model, own, careful):
    interview = Interview(night_model)
    answer_until(interview, own, careful)
    before = interview.posterior.answers
    scorers.answer_without_looking(interview, own, before + 2 * IN_TIME)
    return interview.posterior.answers - before


def costs_ms(night_model, own):
    """The CPU time of the next question, and of the estimates and proposals, after 100 answers."""
    interview = Interview(night_model)
    answer_until(interview, own, 100)
    started = time.process_time()
    for _ in range(10):
        posterior = night_model.posterior(interview.accepted, interview.given)
        posterior.next_question()
    asked = time.process_time()
    posterior.proposals()
    return 100 * (asked - started), 1000 * (time.process_time() - asked)


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
    print()


def pairs(nights, name):
    """A figure's estimate and its true value, in each night that has both."""
    both = ((night.estimate.figures[name], night.reference[name]) for night in nights)
    return [(bounds, true) for bounds, true in both if bounds and true is not None]


def error_text(nights, name):
    errors = [bounds.value - true for bounds, true in pairs(nights, name)]
    return f"{fmean(map(abs, errors)):.1f} ({fmean(errors):+.1f})"


def held(nights, name):
    return [b.low - 1e-6 <= true <= b.high + 1e-6 for b, true in pairs(nights, name)]


def summary_row(reviewer, count, nights):
    each = {name: own for name in nights[0].estimate.figures if (own := held(nights, name))}
    worst = min(each, key=lambda name: fmean(each[name]))
    return (
        reviewer,
        count,
        error_text(nights, CAP_RATE),
        f"±{fmean((n.estimate.high_pct - n.estimate.low_pct) / 2 for n in nights):.1f}",
        *(error_text(nights, name) for name in INDICES),
        f"{sum(each[CAP_RATE])} of {len(nights)}",
        f"{100 * fmean(one for own in each.values() for one in own):.0f} %",
        f"{sum(each[worst])} of {len(each[worst])}: {worst}",
        sum(night.warned for night in nights),
    )


def real_rows(rules):
    stem = DATA / "nights" / "ucddb018"
    whole = from_files(*map(stem.with_suffix, (".edf", ".stages.txt", ".model-labelled.csv")))
    nights = {"ucddb018": whole, "sleep83": real_night("sleep83"), "quiet43": (quiet_night(), [])}
    for name, (source, labels) in nights.items():
        done = [
            each
            for _, each in results(NightModel(source), rules, labels, answer_until, REAL_ANSWERS)
        ]
        estimates = ("{:.0f} ({:.0f} to {:.0f})".format(*each.estimate[:3]) for each in done)
        inside = [one for figure in done[0].estimate.figures for one in held(done, figure)]
        rate = f"{done[0].reference[CAP_RATE]:.1f}"
        yield (
            name,
            rate,
            *estimates,
            f"{100 * fmean(inside):.0f} %",
            "yes" if done[-1].warned else "no",
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true", help="not the held-out nights")
    parser.add_argument("--rules", type=Rules, default=Rules.PARMA)
    parser.add_argument("--reviewers", nargs="+", choices=REVIEWERS, default=REVIEWERS)
    options = parser.parse_args()
    header = "Real EEG", "Rate of the model's labels", *REAL_ANSWERS, "Figures held", "Warned"
    print_table(header, real_rows(options.rules))
    done, delays = defaultdict(list), defaultdict(list)
    for path in development_nights() if options.development else held_out_nights():
        source, truth = from_files(path, *map(path.with_suffix, (".stages.txt", ".truth.csv")))
        night_model, distant = NightModel(source), scorers.distant(source, truth)
        for name in options.reviewers:
            scorer, *how = REVIEWERS[name]
            for count, result in results(night_model, options.rules, scorer(source, truth), *how):
                done[name, count].append(result)
        for careful in CAREFUL_FIRST:
            delays[careful].append(answers_until_warned(night_model, distant, careful))
    header = (
        "Reviewer", "Answers", "CAP rate: mean error (bias)", "Interval", "A1 index", "A2 index",
        "A3 index", "Holds the rate", "Holds any figure", "Figure held least", "Warned",
    )  # fmt: skip
    print_table(header, (summary_row(*key, nights) for key, nights in done.items()))
    header = "Careful answers first", f"Warned within {IN_TIME} more", "Median", "Slowest"
    rows = (
        (careful, f"{sum(n <= IN_TIME for n in own)} of {len(own)}", median(own), max(own))
        for careful, own in delays.items()
    )
    print_table(header, rows)
    question, rest = costs_ms(night_model, distant)
    print(f"CPU time: next question {question:.1f} ms; estimates and proposals {rest:.0f} ms.")


if __name__ == "__main__":
    main()
