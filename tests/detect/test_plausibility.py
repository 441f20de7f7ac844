import pytest

from capviewer.detect.plausibility import implausible_proposals
from capviewer.scoring.hypnogram import Hypnogram, Stage
from capviewer.scoring.parameters import cap_parameters
from capviewer.scoring.phases import Phase, Status, Subtype


def warnings(every_s, until_s, subtype=Subtype.A1, status=Status.PROPOSED, epochs=120):
    phases = [Phase(1000 * s, 1000 * s + 5000, subtype, status) for s in range(0, until_s, every_s)]
    stages = Hypnogram.from_epochs([Stage.N2] * epochs) if epochs else None
    return implausible_proposals(cap_parameters(phases, stages))


def test_a_usual_night_gets_no_warning():
    assert warnings(25, 2000) == []


@pytest.mark.parametrize(
    ("night", "words"),
    [
        ((25, 0), "a CAP rate of 0 % (experts: 13 to 94 %), 0 A-phases an hour (31 to 158)"),
        ((90, 3600), "noise that hides the phases"),
        ((30, 3600), "a CAP rate of 99 %"),
        ((10, 2000), "200 A-phases an hour"),
        ((25, 2000, Subtype.A3), "80 A3 phases an hour"),
    ],
)
def test_the_warning_names_the_figure_and_what_to_look_for(night, words):
    (warning,) = warnings(*night)
    assert words in warning


@pytest.mark.parametrize("night", [{"status": Status.ACCEPTED}, {"epochs": 40}, {"epochs": 0}])
def test_a_reviewed_short_or_unstaged_night_is_not_judged(night):
    assert warnings(90, 1000, **night) == []
