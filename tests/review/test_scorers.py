"""Blind scoring, the sign-off, a consensus and the notes between colleagues, without a window."""

from dataclasses import replace

import pytest

from capviewer.review import blind, discussion, edits, settling
from capviewer.review.edits import EditRefused
from capviewer.review.records import JournalHeader, seal, unseal
from capviewer.review.recovery import open_review, read_review
from capviewer.review.review import Review
from capviewer.review.settling import Scope, Settlement
from capviewer.review.state import Edit, EditKind
from capviewer.scoring.comparison import compare_scorings
from capviewer.scoring.consensus import Ballot
from capviewer.scoring.phases import Status
from capviewer.scoring.scoring import Scoring
from capviewer.workflow.review_inputs import start_from
from capviewer.workflow.scorers import is_blind_to, next_for, scorer_states
from tests.phases import hypnogram, phase, proposal, spans

NIGHT_MS = 600_000
STAGES = hypnogram("N2 " * 20)
PROPOSALS = tuple(proposal(onset, 6) for onset in range(10, 590, 30))


def header(name):
    return JournalHeader("f" * 32, NIGHT_MS, None, False, name)


def staged(name, path=None):
    review = open_review(path, header(name)) if path else Review(header(name))
    review.commit(Edit(EditKind.LOAD_STAGES, hypnogram=STAGES), founding=True)
    return review


def corrected(name, count):
    """A review in which the first proposals are accepted, and their pages seen."""
    review = staged(name)
    review.commit(edits.propose(review.state, PROPOSALS, EditKind.DETECT, {}), founding=True)
    for each in PROPOSALS[:count]:
        review.commit(edits.accept(review.state, each))
    review.mark_seen(0, 30_000 * count)
    return review


def scored_blind(name, onsets, until_ms=NIGHT_MS, path=None):
    review = staged(name, path)
    blind.open_blind(review, insist=False)
    for onset in onsets:
        review.commit(edits.add(review.state, phase(onset, 6)))
    review.mark_seen(0, until_ms)
    return review


def signed(name, onsets=(10,)):
    review = scored_blind(name, onsets)
    review.sign_off()
    return review


def test_a_review_that_opens_blind_is_independent_and_undo_does_not_change_that():
    review = scored_blind("Anna", [10])
    review.undo()
    assert review.undoable is None
    assert review.is_blind
    assert review.record.is_independent


def test_going_blind_later_does_not_make_a_review_independent():
    review = corrected("Anna", 2)
    blind.open_blind(review, insist=False)
    assert not review.is_blind
    blind.open_blind(review, insist=True)
    assert review.state.unreviewed == 0
    assert review.record.saw_proposals
    review.commit(blind.leave_blind(review))
    assert review.state.unreviewed == len(PROPOSALS) - 2


@pytest.mark.parametrize(("until_ms", "back"), [(NIGHT_MS, 0), (300_000, 10)])
def test_no_proposal_lands_on_what_was_scored_blind(until_ms, back):
    review = scored_blind("Anna", [25], until_ms)
    review.commit(blind.leave_blind(review, PROPOSALS))
    assert review.state.unreviewed == back
    review.undo()
    assert review.record.saw_proposals


def test_only_a_complete_review_is_signed_off():
    with pytest.raises(EditRefused, match="complete"):
        scored_blind("Anna", [10], 60_000).sign_off()


def test_a_sign_off_freezes_all_but_comments_and_lasts(tmp_path):
    review = scored_blind("Anna", [10], path=(path := tmp_path / "a.jsonl"))
    review.sign_off()
    review.note_exposure(saw=["Ben"])
    review.commit(edits.comment(review.state.live[0], "faint"))
    review.close()
    review = open_review(path, header("Anna"))
    assert review.signed_off.who == "Anna"
    assert review.record.is_independent
    for change in (review.undo, lambda: review.commit(edits.reject(review.state.live[0]))):
        with pytest.raises(EditRefused, match="signed off"):
            change()
    review.reopen()
    review.close()
    assert unseal(path.read_bytes().splitlines()[-1])["kind"] == "reopen"
    assert read_review(path).signed_off is None
    assert not read_review(path).record.is_independent


def test_a_review_of_format_2_goes_on_and_does_not_claim_independence(tmp_path):
    first = replace(header("Anna"), version=2, knows_exposure=False).to_record()
    (path := tmp_path / "a.jsonl").write_bytes(seal(first))
    review = scored_blind("Anna", [10], path=path)
    review.sign_off()
    review.close()
    assert unseal(path.read_bytes().splitlines()[0]) == first | {"version": 3}
    assert read_review(path).record.is_independent is None


def test_two_barely_begun_reviews_are_compared_on_their_shared_pages_only():
    comparison = compare_scorings(corrected("Anna", 4).scoring(), corrected("Ben", 2).scoring())
    assert (comparison.seconds.total, comparison.events.matched) == (60, 2)
    assert comparison.basis.sentences == [
        "Measured only on the 60 s that both have gone through, of 10 min of NREM.",
        "The two are not independent: both saw the detector's proposals.",
    ]


def test_time_that_one_has_not_reached_is_no_disagreement():
    anna, ben = scored_blind("Anna", [10, 400]), scored_blind("Ben", [10], 300_000)
    comparison = compare_scorings(anna.scoring(), ben.scoring())
    assert (comparison.seconds.kappa, comparison.events.f1) == (1, 1)
    assert comparison.basis.compared_pct == 50
    assert comparison.basis.independent


def test_proposals_are_compared_over_the_whole_night_and_called_that():
    basis = compare_scorings(signed("Anna").scoring(), corrected("Ben", 0).scoring()).basis
    assert (basis.compared_s, basis.proposals) == (600, ("Ben",))


def test_a_half_reviewed_file_speaks_for_the_time_between_its_decisions():
    half = Scoring((phase(10, 6), phase(100, 6), proposal(200, 6), proposal(400, 6)), STAGES)
    assert compare_scorings(signed("Anna").scoring(), half).basis.compared_s == 106


def test_phases_taken_from_a_colleague_are_stated():
    ben = scored_blind("Ben", [10])
    ben.note_exposure(took_from=["Anna"])
    basis = compare_scorings(signed("Anna").scoring(), ben.scoring()).basis
    assert not basis.independent
    assert basis.reasons == ("Ben took phases from Anna",)


@pytest.mark.parametrize("only_accepted", [False, True])
def test_an_unfinished_scoring_taken_as_accepted_is_no_complete_review(only_accepted):
    scoring, review = corrected("Anna", 3).scoring(), staged("Ben")
    scoring = scoring.accepted() if only_accepted else scoring
    edit, warnings = start_from(review.state, scoring, Status.ACCEPTED)
    review.commit(edit)
    assert not review.is_complete
    assert review.state.accepted_in_bulk == (0 if only_accepted else len(PROPOSALS) - 3)
    assert review.coverage.seen_pct == pytest.approx(3 if only_accepted else 15)
    assert "no complete scoring" in warnings[0]
    review.undo()
    assert review.seen == []


def consensus_of(*scorings, scope=Scope.EVERYTHING, review=None):
    review = review or staged("Consensus")
    ballots = [Ballot(str(n), tuple(phase(o, 6) for o in each)) for n, each in enumerate(scorings)]
    new = Settlement.of(ballots, scope)
    review.commit(settling.begin(review.state, new, review.settlement), not review.is_consensus)
    return review


def test_a_consensus_accepts_what_all_agree_on_and_is_complete_once_the_rest_is_settled(tmp_path):
    review = staged("Consensus", path := tmp_path / "c.jsonl")
    consensus_of([10, 50, 90], [11, 53], [10, 50], review=review)
    assert (review.settled, review.coverage.seen_pct) == ((0, 2), 100)
    shifted, extra = review.settlement.differences
    for place, version in ((shifted, ()), (shifted, shifted.versions[1]), (extra, ())):
        review.commit(settling.take_version(review.state, place, version))
    review.close()
    review = read_review(path)
    assert review.settled == (2, 2)
    assert review.is_complete
    assert spans(review.state.live) == [(10, 16), (53, 59)]
    assert spans(review.state.rejected) == [(90, 96)]


@pytest.mark.parametrize(
    ("scope", "onsets"),
    [(Scope.EVERYTHING, [10, 50, 90]), (Scope.PRESENCE, [50, 90]), (Scope.TIES, [50])],
)
def test_the_vote_decides_what_the_adjudicator_leaves_to_it(scope, onsets):
    review = consensus_of([10, 50, 90], [10, 50], [10], [13], scope=scope)
    assert [place.onset_ms // 1000 for place in review.settlement.differences] == onsets
    assert review.state.unreviewed == len(onsets)


def test_a_tie_is_a_difference_though_the_edges_are_near():
    ballots = [Ballot(str(onset), (phase(onset, 2),)) for onset in (10, 11.8)]
    assert len(Settlement.of(ballots).differences) == 1


def test_whoever_began_or_only_opened_the_consensus_has_seen_it(tmp_path):
    review = staged("Consensus", path := tmp_path / "c.jsonl")
    review.who = "Dora"
    consensus_of([10], [], review=review)
    review.who = "Emil"
    review.note(place=[0, None])
    review.close()
    states = scorer_states([read_review(path)])
    assert [name for name in ("dora", "Emil", "Finn") if is_blind_to(states, name, True)] == [
        "Finn"
    ]


def test_a_scoring_that_outlasts_the_stages_is_compared_within_them():
    whole = Scoring(tuple(phase(onset, 6) for onset in range(10, 590, 30)), STAGES)
    comparison = compare_scorings(Scoring(whole.phases[:10], hypnogram("N2 " * 10)), whole)
    assert comparison.other.cap_rate_pct == comparison.reference.cap_rate_pct == 90
    assert comparison.events.f1 == 1


def test_starting_again_keeps_what_was_settled_where_nothing_has_changed():
    review = consensus_of([10, 50, 90], [10])
    for place in review.settlement.differences:
        review.commit(settling.take_version(review.state, place, ()))
    consensus_of([10, 50, 92], [10], review=review)
    assert (review.settled, spans(review.state.rejected)) == ((1, 2), [(50, 56)])
    review.undo()
    assert review.settled == (2, 2)


def test_a_flag_is_open_until_a_colleague_answers_it(tmp_path):
    anna, ben = signed("Anna"), scored_blind("Ben", [], path=(path := tmp_path / "b.jsonl"))
    ben.sign_off()
    anna.commit(edits.toggle_flag(anna.state.live[0]))
    assert next_for(scorer_states([anna, ben]), "Ben") == "Answer 1 flag"
    (flag,) = discussion.notes_of(anna)
    ben.commit(discussion.answer(ben.state, flag, "A K-complex"))
    ben.close()
    notes = [flag, *discussion.notes_of(read_review(path))]
    assert [n.describe() for n in discussion.answers_to(flag, notes)] == [
        "Ben to Anna: A K-complex"
    ]
    assert discussion.open_flags(notes) == []


@pytest.mark.parametrize(
    ("reviews", "expected"),
    [
        (lambda: [], "Score"),
        (lambda: [corrected("anna", 1)], "Go on scoring"),
        (lambda: [scored_blind("Anna", [10])], "Sign off"),
        (lambda: [signed("Anna")], ""),
        (lambda: [signed("Anna"), corrected("Ben", 1)], "Wait for Ben"),
        (lambda: [signed("Anna"), signed("Ben")], "Settle"),
        (lambda: [signed("Ben"), signed("Cleo")], "Score, or settle"),
        (lambda: [consensus_of([10], [])], "Go on settling"),
        (lambda: [consensus_of([10], [10])], "Sign off the consensus"),
    ],
)
def test_what_is_next_for_anna(reviews, expected):
    assert next_for(scorer_states(reviews()), "Anna") == expected


def test_others_work_is_kept_from_whoever_is_still_to_score_blind():
    states = scorer_states([signed("Anna"), scored_blind("Ben", [10]), corrected("Cleo", 1)])
    names = ("Anna", "Ben", "Cleo", "Dora")
    assert [name for name in names if is_blind_to(states, name, False)] == ["Ben"]
    assert [name for name in names if is_blind_to(states, name, True)] == ["Ben", "Dora"]
    consensus = consensus_of([10], [])
    assert is_blind_to(scorer_states([consensus]), "Dora", True)
    consensus.who = "Dora"
    consensus.commit(edits.reject(consensus.state.live[0]))
    assert not is_blind_to(scorer_states([consensus]), "Dora", True)
