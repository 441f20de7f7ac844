"""Simulated scorers with habits of their own, and one who corrects proposals to a scoring."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from capviewer.detect.default.detector import detect_default
from capviewer.scoring.matching import overlap_groups
from capviewer.scoring.parameters import parameters_for
from capviewer.scoring.phases import MIN_PHASE_MS, Phase, Status, Subtype
from capviewer.scoring.scorable import ScorableTime
from capviewer.scoring.spans import Timeline, covers
from capviewer.workflow.night_files import NightFiles
from capviewer.workflow.study_night import NightResult, State
from capviewer.workflow.study_table import rows_of

#: An edge this far off is moved. A comparison calls that a different duration.
TOLERANCE_MS = MIN_PHASE_MS


def band_amplitude(source, start_ms, end_ms, band):
    """Measured from a plain spectrum, so that no scorer sees through the detector's eyes."""
    eeg = np.nan_to_num(source.eeg[max(start_ms // 10, 0) : end_ms // 10])
    if len(eeg) < 100:
        return 1e-9
    frequencies = np.fft.rfftfreq(len(eeg), 0.01)
    spectrum = np.fft.rfft(eeg)[(frequencies >= band[0]) & (frequencies < band[1])]
    return np.linalg.norm(spectrum) / len(eeg) + 1e-9


def contrast(source, phase):
    """How far a phase stands out from the 20 s before it."""
    band = (8, 30) if phase.subtype is Subtype.A3 else (0.5, 30)
    during = band_amplitude(source, phase.onset_ms, phase.end_ms, band)
    return during / band_amplitude(source, phase.onset_ms - 20_000, phase.onset_ms, band)


def faintest(source, truth, share):
    """This share of each subtype's phases, those that stand out least."""
    faint = []
    for subtype in Subtype:
        own = [p for p in truth if p.subtype is subtype]
        faint += sorted(own, key=partial(contrast, source))[: int(len(own) * share)]
    return sorted(faint)


def other_bursts(source, truth):
    """The detector's candidates that are no phase, those that stand out most first."""
    phases = Timeline(truth)
    others = [
        Phase(c.onset_ms, c.end_ms, c.subtype)
        for c in detect_default(source).candidates()
        if not phases.between(c.onset_ms - MIN_PHASE_MS, c.end_ms + MIN_PHASE_MS)
    ]
    return sorted(others, key=partial(contrast, source), reverse=True)


def stricter(source, truth):
    """Leaves out the third of each subtype that stands out least."""
    return sorted(set(truth) - set(faintest(source, truth, 1 / 3)))


def looser(source, truth):
    """Marks a quarter more phases: the other bursts that stand out most."""
    return sorted([*truth, *other_bursts(source, truth)[: len(truth) // 4]])


def distant(source, truth, seed=0):
    """Differs from the detector as much as experts do, at a kappa of about 0.45.

    Drops 10 to 35 % of the phases at random, more in some quarter hours than in others, adds 10 to
    30 % in plain EEG near other phases, moves edges by about 1 s and changes one subtype in seven.
    """
    rng = np.random.default_rng([seed, len(truth)])
    dropped, added = rng.uniform(0.1, 0.35), rng.uniform(0.1, 0.3)
    quarters = rng.normal(np.log(dropped / (1 - dropped)), 0.6, source.seconds // 900 + 1)
    kept = [p for p in truth if rng.logistic() > quarters[p.onset_ms // 900_000]]
    taken, nrem = Timeline(truth), ScorableTime(source.hypnogram).nrem_spans
    wanted = len(kept) + round(added * len(truth))
    for _ in range(20 * len(truth)):
        if len(kept) >= wanted:
            break
        near, like = (truth[i] for i in rng.integers(len(truth), size=2))
        gap, length = round(rng.uniform(3000, 25_000)), min(like.duration_ms, 10_000)
        onset = near.end_ms + gap if rng.random() < 0.5 else near.onset_ms - gap - length
        end = onset + length
        if covers(nrem, onset, end) and not taken.between(onset - 3000, end + 3000):
            kept.append(Phase(onset, end, like.subtype))
            taken.add(kept[-1])
    scored = []
    for phase in sorted(kept):
        onset, end = np.rint(rng.normal((phase.onset_ms, phase.end_ms), 1000)).astype(int).tolist()
        onset = max(onset, scored[-1].end_ms + MIN_PHASE_MS if scored else 0)
        end = min(max(end, onset + MIN_PHASE_MS), source.seconds * 1000)
        others = [subtype for subtype in Subtype if subtype is not phase.subtype]
        subtype = others[rng.integers(2)] if rng.random() < 1 / 7 else phase.subtype
        if end - onset >= MIN_PHASE_MS:
            scored.append(Phase(onset, end, subtype))
    return scored


def longer(source, truth):
    """Starts 1 s sooner and ends 3 s later, give or take half a second, where there is room."""
    rng = np.random.default_rng(0)
    scored = []
    for phase in truth:
        onset = max(phase.onset_ms - round(rng.normal(1000, 500)), 0)
        end = min(phase.end_ms + round(rng.normal(3000, 500)), source.seconds * 1000)
        if scored and onset - scored[-1].end_ms < MIN_PHASE_MS:
            scored[-1] = replace(scored[-1], end_ms=end)
        else:
            scored.append(Phase(onset, end, phase.subtype))
    return scored


def other_subtypes(source, truth):
    """Wants far more fast activity: A2 is A1 to them, and the slower half of A3 is A2."""

    def fastness(phase):
        fast, slow = (
            band_amplitude(source, phase.onset_ms, phase.end_ms, band)
            for band in ((8, 30), (0.5, 4))
        )
        return fast / slow

    ranked = sorted((p for p in truth if p.subtype is Subtype.A3), key=fastness)
    subtypes = {p: list(Subtype)[1 + 2 * rank // len(ranked)] for rank, p in enumerate(ranked)}
    return [replace(p, subtype=subtypes.get(p, Subtype.A1)) for p in truth]


def all_three(source, truth):
    return longer(source, other_subtypes(source, stricter(source, truth)))


def as_simulated(source, truth):
    return list(truth)


def answer_hurriedly(interview, truth, answers):
    """Accepts the outline as it is if it lies on a phase, and never adds or resizes one."""
    phases = Timeline(truth)
    while interview.posterior.answers < answers and (question := interview.next_question()):
        outline = replace(question.candidate, status=Status.ACCEPTED)
        interview.answer([outline] if phases.between(outline.onset_ms, outline.end_ms) else [])


def answer_with_slips(interview, scoring, answers):
    """Gives the opposite answer to 9.3 % of the questions, which is a kappa of 0.66 with itself."""
    phases = Timeline(scoring)
    while interview.posterior.answers < answers and (question := interview.next_question()):
        rng, right = _luck(interview, scoring), phases.between(*question.span)
        wrong = [] if right else [_made_up(question, rng)]
        interview.answer(wrong if rng.random() < 0.093 else right)


def answer_without_looking(interview, scoring, answers, yes=2 / 3):
    """Says yes to this share of the questions, whatever they show, until there is a warning."""
    while interview.posterior.answers < answers and (question := interview.next_question()):
        rng = _luck(interview, scoring)
        interview.answer([_made_up(question, rng)] if rng.random() < yes else [])
        if interview.posterior.attention.runs:
            return


def _luck(interview, scoring):
    return np.random.default_rng([len(scoring), len(interview.given)])


def _made_up(question, rng):
    length = min(round(rng.uniform(3000, 8000)), question.end_ms - question.onset_ms)
    onset = round(rng.uniform(question.onset_ms, question.end_ms - length))
    return Phase(onset, onset + length, list(Subtype)[rng.choice(3, p=[0.6, 0.2, 0.2])])


def study_row(scoring, rules):
    """A scoring's figures, by their columns in the study table."""
    night = NightResult(
        NightFiles("night"), State.COMPLETE, parameters=parameters_for(scoring, rules)
    )
    return rows_of([night])[0]


SCORERS = {
    "stricter": stricter,
    "longer phases": longer,
    "other subtype boundaries": other_subtypes,
    "all three": all_three,
    "like the simulation": as_simulated,
}


@dataclass
class Effort:
    keys: int = 0
    drags: int = 0
    #: Every key and drag but a plain Enter.
    corrections: int = 0
    #: Phases that were not proposed at all, and had to be found.
    missed: int = 0
    #: The corrections that change a subtype.
    retypes: int = 0
    #: The review as the reviewer leaves it.
    phases: list = field(default_factory=list)

    def correct(self, keys=0, drags=0):
        self.keys += keys
        self.drags += drags
        self.corrections += keys + drags


def play(reference, proposals, subtype_of):
    """Correct the proposals until they are the reference, to within the tolerance."""
    effort = Effort()
    for group in overlap_groups(reference, proposals):
        if not group.reference:
            effort.correct(keys=1)  # Delete
            effort.phases.append(replace(group.other[0], status=Status.REJECTED))
        elif not group.other:
            (wanted,) = group.reference
            guess = subtype_of(wanted.onset_ms, wanted.end_ms)
            effort.correct(drags=1, keys=guess is not wanted.subtype)
            effort.missed += 1
            effort.retypes += guess is not wanted.subtype
            effort.phases.append(wanted)
        else:
            _reshape(effort, group)
    return effort


def _reshape(effort, group):
    for index, wanted in enumerate(group.reference):
        parts = [p for p in group.other if p.overlap_ms(wanted.onset_ms, wanted.end_ms)]
        effort.correct(keys=len(parts) - 1)  # M
        onset, end = parts[0].onset_ms, parts[-1].end_ms
        if index and onset < group.reference[index - 1].end_ms:
            onset = group.reference[index - 1].end_ms + MIN_PHASE_MS  # left by the split
        if any(end > later.onset_ms for later in group.reference[index + 1 :]):
            effort.correct(keys=1)  # S, just after the wanted end
            end = wanted.end_ms
        edges = []
        for edge, goal in ((onset, wanted.onset_ms), (end, wanted.end_ms)):
            is_off = abs(edge - goal) >= TOLERANCE_MS
            effort.correct(drags=is_off)
            edges.append(goal if is_off else edge)
        effort.keys += 1  # Enter, or 1, 2 or 3
        effort.corrections += parts[0].subtype is not wanted.subtype
        effort.retypes += parts[0].subtype is not wanted.subtype
        effort.phases.append(Phase(*edges, wanted.subtype))


def review_until(cut_ms, reference, detection, proposals):
    """The whole review, once the reviewer has got this far."""
    done = play(before(cut_ms, reference), before(cut_ms, proposals), detection.subtype_of)
    return done.phases + after(cut_ms, proposals)


def quiet_moment(time_ms, *scorings):
    """The first whole second from this time on that lies in no phase."""
    time_ms -= time_ms % 1000
    while any(p.overlap_ms(time_ms - 1, time_ms + 1) for phases in scorings for p in phases):
        time_ms += 1000
    return time_ms


def before(cut_ms, phases):
    return [p for p in phases if p.onset_ms < cut_ms]


def after(cut_ms, phases):
    return [p for p in phases if p.onset_ms >= cut_ms]
