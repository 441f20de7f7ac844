"""The default detector on real EEG. The labels are a published model's, not an expert's."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.scoring.phases import Subtype
from tests.detect.nights import (
    add_pop,
    at,
    cap_rate,
    kappa,
    proposals,
    quiet_night,
    real_night,
    samples_of,
    source_of,
)
from tests.shared import needs_shared

pytestmark = needs_shared


@pytest.fixture(scope="module")
def source():
    return real_night("sleep83")[0]


@pytest.fixture(scope="module")
def phases(source):
    return proposals(source)


def test_it_agrees_with_the_models_labels_and_the_experts_statistics(source, phases):
    nrem_ms = source.hypnogram.nrem_ms
    assert kappa(source, real_night("sleep83")[1], phases) >= 0.60
    assert 0.12 <= sum(p.duration_ms for p in phases) / nrem_ms <= 0.30
    assert 55 <= len(phases) / nrem_ms * 3_600_000 <= 135
    assert {p.subtype for p in phases} == set(Subtype)


def test_a_whole_night_agrees_with_the_models_labels_and_has_long_arousals():
    night, labels = real_night("ucddb018")
    found = proposals(night)
    assert kappa(night, labels, found) >= 0.52
    assert np.mean([p.duration_ms for p in found if p.subtype is Subtype.A3]) > 9000


def test_the_same_eeg_without_its_phases_has_next_to_no_cap(source, phases):
    assert cap_rate(quiet_night(), proposals(quiet_night())) <= 20
    assert cap_rate(source, phases) > 55


@pytest.mark.parametrize(
    ("start_s", "end_s", "words"), [(315, 319, "lone K-complex"), (60, 64, "from wake")]
)
def test_a_lone_k_complex_and_waking_alpha_are_only_near_misses(source, start_s, end_s, words):
    detection = analyse(source)
    assert not at(detection.propose(Tuning()), start_s, end_s)
    (miss,) = at(detection.near_misses(Tuning()), start_s, end_s)
    assert words in detection.explain(miss.onset_ms, miss.end_ms)


@pytest.mark.parametrize("second", [674, 1984, 2104])
def test_pure_delta_is_a1(phases, second):
    assert [p.subtype for p in at(phases, second, second + 1)] == [Subtype.A1]


def test_movements_are_marked_and_arousals_are_kept(source, phases):
    assert {event.label for event in source.bad_stretches} == {"Movement"}
    assert source.movement[[499, 2652, 2668, 2813, 3348]].all() and source.movement.sum() < 60
    assert not at(phases, 2650, 2658)
    assert not source.movement[[512, 2920]].any()
    for second in (512, 2920, 4030):
        assert [p.subtype for p in at(phases, second, second + 1)] == [Subtype.A3]


@pytest.mark.parametrize("channel", ["C4-M1", "F4-M1", "F4-C4", "Fpz-Cz", "Pz-Cz", "O2-M1"])
def test_another_subject_gets_a_usual_share_of_phases_on_any_lead(channel):
    other, _ = real_night("psg15", channel)
    found = proposals(other)
    assert 0.1 <= sum(p.duration_ms for p in found) / other.hypnogram.nrem_ms <= 0.32
    assert at(found, 149, 155) and at(found, 374, 380)


@pytest.mark.parametrize("factor", [0.5, 2, -1])
def test_gain_and_polarity_do_not_matter(source, phases, factor):
    assert proposals(source_of(samples_of(source) * factor, 100, source.hypnogram)) == phases


@pytest.mark.parametrize(("factor", "rate"), [(1e-3, 100), (1, 128), (1, 512)])
def test_unit_and_rate_hardly_matter(source, phases, factor, rate):
    samples = resample_poly(samples_of(source) * factor, rate, 100)
    assert kappa(source, phases, proposals(source_of(samples, rate, source.hypnogram))) > 0.98


def test_artefacts_leave_the_rest_of_the_night_as_it_was(source, phases):
    samples = samples_of(source)
    samples[60_000:90_000] = 0
    samples[315_000:330_000] = np.clip(samples[315_000:330_000] * 100, -500, 500)
    for onset_s in range(3400, 3480, 10):
        add_pop(samples, onset_s, 600)
    found = proposals(source_of(samples, 100, source.hypnogram))
    assert kappa(source, at(phases, 1000, 3100), at(found, 1000, 3100)) > 0.9
    spans = [(598, 902), (3150, 3300), *((s, s + 1.5) for s in range(3400, 3480, 10))]
    assert not any(at(found, *span) for span in spans)


@pytest.mark.parametrize("start_s", [300, 1200, 2400])
def test_half_an_hour_of_flat_line_leaves_the_cap_rate_of_the_rest(source, phases, start_s):
    samples = samples_of(source)
    samples[start_s * 100 :][:180_000] = 0
    flat = source_of(samples, 100, source.hypnogram)
    assert flat.unscorable == [(start_s * 1000, (start_s + 1800) * 1000, "Flat line")]
    assert cap_rate(flat, proposals(flat)) == pytest.approx(cap_rate(flat, phases), abs=10)
