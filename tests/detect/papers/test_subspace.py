"""Khan's method: sub-band powers, montages that differ, and head maps."""

import numpy as np
import pytest
from scipy import signal
from sklearn.decomposition import PCA

from capviewer.detect.classifiers.base import USUAL
from capviewer.detect.methods import recipe_of
from capviewer.detect.papers.khan import head_maps
from capviewer.detect.papers.khan_features import BANDS, cross_powers, subband_powers, transfer
from capviewer.detect.training.fit import fit_model, prepare, unheard
from capviewer.detect.training.model_file import Model, write_model
from capviewer.errors import InputError
from capviewer.progress import silent
from tests.detect.papers.nights import model, model_path, night, signals_of

MONTAGE = ["Fp2-F4", "F4-C4", "C4-P4", "P4-O2", "C4-A1"]
LEFT = ["Fp1-F3", "F3-C3", "C3-P3", "P3-O1", "C3-A2"]


def detect(signals, method="subspace"):
    return recipe_of(method).detect(night(3, signals).source, model(method), silent)


def likeness(first, second):
    both = np.ma.masked_invalid([first.score.values, second.score.values])
    return np.ma.corrcoef(both)[0, 1]


def test_sub_band_powers_are_those_of_scipys_welch():
    eeg = np.random.default_rng(0).normal(size=1000).astype("f4")
    hz, density = signal.welch(eeg[425:675], 100, np.hamming(100), 100, 25, 256, detrend=False)
    theirs = [density[(hz >= low) & (hz < high)].sum() * hz[1] for low, high in BANDS.values()]
    np.testing.assert_allclose(subband_powers(eeg)[5], theirs, rtol=1e-4)


def test_cross_powers_give_the_power_of_any_sum_of_channels():
    channels = np.random.default_rng(0).normal(size=(3, 1000)).astype("f4")
    weights = np.array([0.5, -1, 2], dtype="f4")
    powers = weights @ cross_powers(channels[None, :, 425:675])[0] @ weights
    np.testing.assert_allclose(powers, subband_powers(weights @ channels)[5], rtol=1e-4)


def test_the_spatial_components_are_scikit_learns():
    rng = np.random.default_rng(0)
    mixing = np.linalg.qr(rng.normal(size=(5, 5)))[0] * [40, 20, 12, 3, 2]
    channels = mixing @ rng.normal(size=(5, 72_000))
    own = night(1, dict(zip(MONTAGE, channels, strict=True)))
    nights = prepare([own], recipe_of("subspace"), silent, unheard)
    ours = fit_model("subspace", nights, USUAL, silent).arrays["spatial"]
    theirs = PCA(0.95).fit(channels.T).components_
    np.testing.assert_allclose(np.abs(ours @ theirs.T), np.eye(3), atol=0.03)


def test_a_channel_that_can_be_derived_is_derived_exactly():
    link = transfer(["C4-A1", "F4-C4"], ["EEG F4-Cz", "EEG C4-Cz", "EEG M1-Cz", "EEG Oz-Cz"])
    np.testing.assert_allclose(link.weights, [[0, 1, -1, 0], [1, -1, 0, 0]], atol=1e-3)
    assert link.coverage == pytest.approx(1, abs=1e-3) and not link.mirrored


def test_a_missing_electrode_is_interpolated_from_its_neighbours():
    link = transfer(["C4-A1"], ["F4-A1", "P4-A1", "T3-A1"])
    frontal, parietal, far = link.weights[0]
    assert min(frontal, parietal) > 0.4 > abs(far) and 0.7 < link.coverage < 1


def test_the_same_eeg_against_another_reference_scores_the_same():
    own = signals_of(3)
    f4, p4 = own["C4-A1"] + own["F4-C4"], own["C4-A1"] - own["C4-P4"]
    referential = {
        "O2-M1": p4 - own["P4-O2"], "P4-M1": p4, "C4-M1": own["C4-A1"], "F4-M1": f4,
        "Fp2-M1": f4 + own["Fp2-F4"],
    }  # fmt: skip
    assert likeness(detect(own), detect(referential)) > 0.995


def test_the_left_side_stands_in_for_the_right():
    own = signals_of(3)
    left = detect(dict(zip(LEFT, own.values(), strict=True)))
    assert left.channel == "5 EEG channels (left for right)"
    np.testing.assert_allclose(left.score.values, detect(own).score.values, atol=1e-4)


def test_a_dead_channel_is_left_out_and_named_in_the_count():
    own = signals_of(3)
    without = detect(own | {"P4-O2": 0 * own["P4-O2"]})
    assert without.channel.startswith("4 EEG channels (") and "% of the model" in without.channel
    assert likeness(without, detect(own)) > 0.8


def test_one_channel_or_channels_of_unknown_place_are_refused():
    own = signals_of(3)
    with pytest.raises(InputError, match="several usable EEG channels"):
        detect({"C4-A1": own["C4-A1"]})
    with pytest.raises(InputError, match="too unlike the model's"):
        detect({"EEG a": own["C4-A1"], "EEG b": own["F4-C4"]})


def test_the_baseline_takes_two_channels_and_makes_do_with_one():
    own = signals_of(3)
    both, one = (detect(s, "subspace-baseline") for s in (own, {"C4-A1": own["C4-A1"]}))
    assert (both.channel, len(both.traces)) == ("C4-A1 and F4-C4", 10)
    assert (one.channel, len(one.traces)) == ("C4-A1", 5)


def test_a_head_map_peaks_at_its_electrode(tmp_path):
    arrays = {"spatial": np.eye(4)[:1], "spatial_shares": np.array([0.6])}
    montage = ["F4-Cz", "F3-Cz", "P4-Cz", "P3-Cz"]
    write_model(tmp_path / "m.h5", Model("subspace", arrays, {"montage": montage}))
    (drawn,) = head_maps(tmp_path / "m.h5")
    places = {name: (x, y) for name, x, y in drawn.electrodes}
    row, column = np.unravel_index(np.nanargmax(drawn.image), drawn.image.shape)
    assert np.allclose((column / 50 - 1, 1 - row / 50), places["F4"], atol=0.25)
    assert min(places["F4"]) > 0.2 and max(places["P3"]) < -0.2
    assert np.isnan(drawn.image[0, 0]) and "60%" in drawn.title


def test_only_a_subspace_model_has_head_maps(tmp_path):
    count = model("subspace").provenance["spatial_components"]
    assert len(head_maps(model_path("subspace", tmp_path))) == count
    with pytest.raises(InputError, match="only a subspace model"):
        head_maps(model_path("lda", tmp_path))
