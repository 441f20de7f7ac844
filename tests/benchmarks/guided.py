"""How near a guided review comes to the CAP rate, and whether its interval holds it.

python -m tests.benchmarks.guided [--development] [--rules strict] [--reviewers flawless ...]
"""

import argparse
import time
from collections import defaultdict
from statistics import median

from capviewer.detect.adaptation.posterior import NightModel
from capviewer.scoring.rules import Rules
from capviewer.workflow.guided_script import Interview, answer_until, summary, trial_of
from tests.benchmarks.scored_nights import development_nights, held_out_nights
from tests.detect.adaptation import scorers
from tests.detect.adaptation.nights import quiet_night
from tests.detect.nights import from_files, real_night

ANSWERS = {"flawless": (0, 50, 100, 200, 400), "careless": (100, 200, 400)}
USUAL_ANSWERS = (100, 200)
REAL_ANSWERS = (0, 10, 25, 50, 100, 200, 400)
REVIEWERS = {
    "flawless": scorers.as_simulated,
    "careless": scorers.careless,
    "hurried": scorers.as_simulated,
    "stricter": scorers.stricter,
    "looser": scorers.looser,
    "longer": scorers.longer,
    "erratic": scorers.erratic,
}


def trials(guide, rules, answering, reference, counts, answer):
    """One review, looked at after each count of answers, and held against `reference`."""
    interview = Interview(guide, rules)
    for count in counts:
        answer(interview, answering, count)
        yield count, trial_of(interview, reference)


def costs_ms(guide, truth):
    """The CPU time of the next question, and of the estimate and proposals, after 100 answers."""
    interview = Interview(guide)
    answer_until(interview, truth, 100)
    started = time.process_time()
    for _ in range(10):
        belief = guide.belief(interview.accepted, interview.asked)
        belief.next_question()
    asked = time.process_time()
    belief.proposals()
    return 100 * (asked - started), 1000 * (time.process_time() - asked)


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, cells)) + " |")
    print()


def summary_row(reviewer, count, done):
    figures = summary(done)
    return (
        reviewer,
        count,
        f"{figures['mean_error_pct']:.1f} ({max(abs(t.error_pct) for t in done):.1f})",
        f"{figures['bias_pct']:+.1f}",
        f"±{figures['mean_half_width_pct']:.1f} "
        f"(±{max(t.estimate.high_pct - t.estimate.low_pct for t in done) / 2:.1f})",
        f"{sum(t.covered for t in done)} of {len(done)}",
        f"{max(abs(t.marked_pct - t.estimate.cap_rate_pct) for t in done):.1f}",
    )


def real_rows(rules):
    nights = {"sleep83": real_night("sleep83"), "psg15": real_night("psg15")}
    nights |= {"quiet43": quiet_night(), "sleep83, hurried": nights["sleep83"]}
    for name, (source, labels) in nights.items():
        answer = scorers.answer_hurriedly if "hurried" in name else answer_until
        for count, trial in trials(NightModel(source), rules, labels, labels, REAL_ANSWERS, answer):
            rate, low, high, answers, _ = trial.estimate
            figures = f"{trial.reference_pct:.1f}", f"{rate:.1f} ({low:.1f} to {high:.1f})"
            yield name, answers, *figures, f"{trial.marked_pct:.1f}"
            if answers < count:
                break


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--development", action="store_true", help="not the held-out nights")
    parser.add_argument("--rules", type=Rules, default=Rules.PARMA)
    parser.add_argument("--reviewers", nargs="+", choices=REVIEWERS, default=REVIEWERS)
    options = parser.parse_args()
    done, costs = defaultdict(list), []
    for path in development_nights() if options.development else held_out_nights():
        source, truth = from_files(path, *map(path.with_suffix, (".stages.txt", ".truth.csv")))
        guide = NightModel(source)
        costs.append(costs_ms(guide, truth))
        for name in options.reviewers:
            own = REVIEWERS[name](source, truth)
            # A habit is the reviewer's way of scoring. A slip is not, so it counts as error.
            reference = truth if name == "careless" else own
            counts = ANSWERS.get(name, USUAL_ANSWERS)
            answer = scorers.answer_hurriedly if name == "hurried" else answer_until
            for count, trial in trials(guide, options.rules, own, reference, counts, answer):
                done[name, count].append(trial)
    header = (
        "Reviewer", "Answers", "Mean error (largest)", "Bias", "Interval (widest)",
        "Holds the rate", "Marks off the estimate, at most",
    )  # fmt: skip
    print_table(header, (summary_row(*key, nights) for key, nights in done.items()))
    header = "Real EEG", "Answers", "Rate of the model's labels", "Estimate", "Rate of the marks"
    print_table(header, real_rows(options.rules))
    question, rest = map(median, zip(*costs, strict=True))
    print(f"CPU time: next question {question:.1f} ms; estimate and proposals {rest:.0f} ms.")


if __name__ == "__main__":
    main()
