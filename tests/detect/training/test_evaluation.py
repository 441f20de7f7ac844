import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from capviewer.detect.interface import Tuning
from capviewer.detect.methods import analyse
from capviewer.detect.training import evaluation
from capviewer.detect.training.evaluation import Evaluation, MethodResult, evaluate, paired_t
from capviewer.errors import InputError
from capviewer.report.evaluation import evaluation_text
from capviewer.scoring.agreement import per_second
from capviewer.scoring.hypnogram import Hypnogram
from capviewer.scoring.parameters import cap_parameters
from capviewer.scoring.rules import Rules
from tests.detect.papers.nights import model, model_path, night, signals_of


def nights():
    return [night(seed) for seed in (1, 2, 3)]


def cap_rate(phases, hypnogram):
    return cap_parameters(phases, hypnogram, Rules.PARMA).cap_rate_pct


@pytest.mark.parametrize(
    "method", ["svm-rbf", "ann", "ann-2010", "subtype-lda", "subspace", "subspace-baseline"]
)
def test_nothing_of_the_held_out_subject_reaches_the_model(method, monkeypatch):
    """Scaling, PCA, ranking, pruning and the search all end up in the model's arrays.

    Those equal, bit for bit, the arrays of a model made where the subject was never loaded,
    though here the subject has two nights, one with a wild gain and mixed-up channels.
    """
    own = signals_of(4)
    wild = night(4, dict(zip(own, [50 * x for x in reversed(own.values())], strict=True)))
    corpus = [replace(wild, subject="subject3"), *nights()]
    used = {}

    def spy(scored, source, method, fold_model, step):
        used[scored.name] = fold_model
        return {}

    monkeypatch.setattr(evaluation, "_figures", spy)
    evaluate(corpus, [method])
    for name in ("night3", "night4"):
        np.testing.assert_equal(dict(used[name].arrays), dict(model(method).arrays))
        assert used[name].provenance == model(method).provenance
    with pytest.raises(AssertionError):
        np.testing.assert_equal(dict(used["night1"].arrays), dict(model(method).arrays))


@pytest.mark.parametrize("method", ["default", "rms-stft", "lda"])
def test_the_figures_are_those_of_the_proposals_that_a_user_gets(method, tmp_path):
    figures = evaluate(nights(), [method]).methods[method].nights["night3"]
    scored = night(3)
    stages = scored.source.hypnogram
    proposed = analyse(scored.source, method, model_path(method, tmp_path)).propose(Tuning())
    assert figures["kappa"] == per_second(scored.phases, proposed, stages).kappa
    assert figures["cap_rate_error_pct"] == cap_rate(proposed, stages) - cap_rate(
        scored.phases, stages
    )


def test_a_scoring_that_runs_past_the_recording_is_cut_to_it():
    short = night(1, {"C4-A1": signals_of(1)["C4-A1"][:48_000]})
    figures = evaluate([short], ["default"]).methods["default"].nights["night1"]
    recorded = [phase for phase in short.phases if phase.onset_ms < 480_000]
    stages = Hypnogram.from_spans(short.source.hypnogram.between(0, 480_000))
    assert len(recorded) < len(short.phases)
    assert figures["reference_cap_rate_pct"] == cap_rate(recorded, stages)


def test_text_and_json_have_each_night_the_mean_and_the_tests():
    result = evaluate(nights(), ["threshold", "lda"])
    data = json.loads(json.dumps(result.to_json(), allow_nan=False))
    kappas = {m: [n["kappa"] for n in r["nights"].values()] for m, r in data["methods"].items()}
    assert data["methods"]["lda"]["mean"]["kappa"] == pytest.approx(np.mean(kappas["lda"]))
    assert data["methods"]["lda"]["sd"]["kappa"] == pytest.approx(np.std(kappas["lda"], ddof=1))
    test, theirs = data["t_tests"][0], stats.ttest_rel(kappas["threshold"], kappas["lda"])
    assert (test["t"], test["p"]) == pytest.approx((theirs.statistic, theirs.pvalue))
    for words in ("SIMULATED", "night2", f"{np.mean(kappas['lda']):.3f} ±", "threshold − lda"):
        assert words in evaluation_text(result)


def test_what_is_undefined_is_not_zero():
    assert paired_t([0.1]) == paired_t([0.1, 0.1]) == (None, None)
    unstaged = replace(night(1), source=night(1).source.restaged(None))
    result = evaluate([unstaged], ["default"])
    assert result.methods["default"].mean["cap_rate_error_pct"] is None
    assert "undefined" in evaluation_text(result)


def test_one_subjects_nights_count_once_in_a_t_test():
    first = MethodResult({"a": {"kappa": 0.5}, "b": {"kappa": 0.7}, "c": {"kappa": 0.3}})
    second = MethodResult({name: {"kappa": 0.2} for name in "abc"})
    result = Evaluation(
        {"first": first, "second": second},
        [replace(night(1), name=n, subject=s) for n, s in ("ax", "bx", "cy")],
    )
    test = result.paired_test("first", "second", "kappa")
    assert (test.sleepers, test.mean_difference) == (2, pytest.approx(0.25))


def test_a_night_or_a_method_that_cannot_be_used_is_named_and_the_rest_goes_on():
    corpus = [night(seed, {"C4-A1": signals_of(seed)["C4-A1"]}) for seed in (1, 2)]
    warnings = []
    result = evaluate(
        [*corpus, replace(night(3), phases=[])], ["subspace", "lda"], warn=warnings.append
    )
    assert list(result.methods) == ["lda"] and list(result.subjects) == ["night1", "night2"]
    assert warnings == list(result.warnings)
    assert "night3 is left out" in warnings[0] and "several usable EEG channels" in warnings[1]


def test_nights_of_one_name_are_all_kept():
    result = evaluate([replace(own, name="psg") for own in nights()], ["rms-stft"])
    assert list(result.methods["rms-stft"].nights) == ["psg", "psg #2", "psg #3"]


@pytest.mark.parametrize(
    ("count", "method", "cause"),
    [(1, "lda", "at least two subjects"), (2, "ldb", "no method 'ldb'"), (0, "lda", "no night")],
)
def test_what_cannot_be_evaluated_is_refused(count, method, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(nights()[:count], [method])
