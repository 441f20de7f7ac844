import h5py
import numpy as np
import pytest

from capviewer.detect.inputs import EDITION
from capviewer.detect.training.model_file import Model, describe_model, read_model, write_model
from capviewer.errors import InputError

ARRAYS = {"weights": np.linspace(0, 1, 12).reshape(3, 4), "net/0": np.arange(3), "k": np.array(5)}
PROVENANCE = {"simulated": True, "channels": ["C4–A1", "C3"], "best": {"cost": 0.5}, "table": [[1]]}


@pytest.fixture
def path(tmp_path):
    write_model(tmp_path / "model.h5", Model("lda", ARRAYS, PROVENANCE))
    return tmp_path / "model.h5"


def test_a_model_comes_back_as_written(path):
    model = read_model(path)
    assert model.method == "lda" and PROVENANCE.items() <= model.provenance.items()
    np.testing.assert_equal(model.arrays, ARRAYS)


def test_it_is_plain_hdf5_with_a_version(path):
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 3
        np.testing.assert_array_equal(file["weights"], ARRAYS["weights"])


def test_the_description_warns_of_simulated_nights_and_leaves_tables_out(path):
    lines = describe_model(path)
    assert "simulated" in lines["Caution"]
    assert (lines["Method"], lines["Channels"], lines["Best"]) == ("lda", "C4–A1, C3", "cost 0.5")
    assert "Table" not in lines and "Created" in lines


def test_objects_cannot_be_stored(tmp_path):
    with pytest.raises(TypeError, match="only numbers"):
        write_model(tmp_path / "model.h5", Model("lda", {"thing": np.array([object()])}))
    assert not list(tmp_path.iterdir())


def test_a_model_keeps_its_edition_and_one_of_format_2_has_the_frozen_one(path):
    assert read_model(path).edition == EDITION
    write_model(path, Model("lda", ARRAYS, edition=2), overwrite=True)
    assert read_model(path).edition == 2
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
        del file.attrs["edition"]
    assert read_model(path).edition == 2


@pytest.mark.parametrize("number", ["format_version", "edition"])
def test_a_later_version_is_refused_and_left_untouched(path, number):
    with h5py.File(path, "r+") as file:
        file.attrs[number] = 99
    before = path.read_bytes()
    with pytest.raises(InputError, match=rf"model\.h5.*{number.replace('_', ' ')} 99"):
        read_model(path)
    assert path.read_bytes() == before


def test_foreign_files_are_refused(tmp_path):
    (tmp_path / "text.h5").write_text("onset_s,duration_s")
    with h5py.File(tmp_path / "other.h5", "w") as file:
        file["x"] = [1]
    for name in ("text.h5", "other.h5"):
        with pytest.raises(InputError, match=f"{name}.*not a capviewer model"):
            read_model(tmp_path / name)


def test_a_claim_of_terabytes_is_refused_unread(path):
    with h5py.File(path, "r+") as file:
        file.create_dataset("huge", (10**6, 10**6), "f8", chunks=(100, 100))
    with pytest.raises(InputError, match="claims more than"):
        read_model(path)


def test_a_changed_weight_is_noticed(path):
    with h5py.File(path, "r+") as file:
        file["weights"][0, 0] = 1
    with pytest.raises(InputError, match="damaged"):
        read_model(path)


def test_any_damage_gives_a_clear_error_or_the_same_model(path):
    whole, rng = path.read_bytes(), np.random.default_rng(0)
    refused = 0
    for trial in range(300):
        damaged, at = bytearray(whole), rng.integers(len(whole))
        damaged[at] ^= 1 << rng.integers(8)
        path.write_bytes(damaged[:at] if trial % 10 == 0 else damaged)
        try:
            np.testing.assert_equal(read_model(path).arrays, ARRAYS)
        except InputError:
            refused += 1
    assert refused > 100
