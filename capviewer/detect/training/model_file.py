"""HDF5 files of plain arrays: a trained detector, and the cache of slow features."""

import hashlib
import io
import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from capviewer.detect.inputs import EDITION
from capviewer.errors import InputError
from capviewer.folders import cache_folder
from capviewer.formats.output.atomic import replacing
from capviewer.formats.output.overwrite import MODEL, writing
from capviewer.signals.recording import Samples
from capviewer.version import __version__

FORMAT = "capviewer-model"
#: Version 2 may hold a calibration, and version 3 names its edition. An earlier reader would pass
#: over either in silence.
FORMAT_VERSION = 3
#: What the models of versions 1 and 2 rest on.
_FIRST_EDITION = 2
#: Far above any model of ours. A file that claims more is refused before anything is allocated.
MAX_BYTES = 1_000_000_000
#: From HDF5 1.10 on, the file's own structure carries checksums.
HDF5_VERSIONS = ("v110", "v110")
_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_NUMBERS = "biuf"


@dataclass(frozen=True, eq=False)
class Model:
    method: str
    #: Numbers only. A "/" in a name makes an HDF5 group.
    arrays: Mapping[str, NDArray[Any]]
    #: Anything that JSON can hold, and nothing that identifies a patient.
    provenance: Mapping[str, Any] = field(default_factory=dict)
    #: The edition of the analysis that it was fitted on, and is run on.
    edition: int = EDITION

    @property
    def is_calibrated(self) -> bool:
        return bool(self.provenance.get("calibrated"))


def write_model(
    path: Path, model: Model, inputs: Iterable[Path] = (), overwrite: bool = False
) -> None:
    with writing(Path(path), MODEL, inputs, overwrite) as temporary:
        temporary.write_bytes(model_bytes(model))


def model_bytes(model: Model) -> bytes:
    """The model's file, with the date and the program's version added to its provenance."""
    import h5py

    arrays = {name: np.asarray(array) for name, array in model.arrays.items()}
    if odd := [name for name, array in arrays.items() if array.dtype.kind not in _NUMBERS]:
        raise TypeError(f"a model holds only numbers, unlike {', '.join(odd)}")
    made = {"created": f"{datetime.now(UTC):%Y-%m-%d}", "capviewer_version": __version__}
    provenance = json.dumps({**model.provenance, **made})
    # Built in memory, so that a full disk is an ordinary OSError and not one of HDF5's.
    image = io.BytesIO()
    with h5py.File(image, "w", libver=HDF5_VERSIONS) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        file.attrs["edition"] = model.edition
        texts = {"format": FORMAT, "method": model.method, "provenance": provenance}
        for key, text in (texts | {"sha256": _digest(model.method, provenance, arrays)}).items():
            file.attrs[key] = np.bytes_(text)
        for name, array in arrays.items():
            file[name] = array
    return image.getvalue()


def read_model(path: Path) -> Model:
    import h5py

    with Path(path).open("rb") as stream:
        if stream.read(len(_SIGNATURE)) != _SIGNATURE:
            raise InputError(f"{path}: this is not a capviewer model (it is no HDF5 file)")
        try:
            with h5py.File(stream, "r") as file:
                return _model_in(file, path)
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError) as error:
            raise _damaged(path) from error


def describe_model(path: Path) -> dict[str, str]:
    """What a user should know of a model, as headings and short texts."""
    model = read_model(path)
    # The stored key is older than our word for it.
    facts = {key.replace("sleepers", "subjects"): value for key, value in model.provenance.items()}
    lines = {"Method": model.method}
    if facts.pop("simulated", False):
        lines["Caution"] = "Trained on simulated EEG. It says nothing about real subjects."
    for key, value in facts.items():
        # Tables, such as a matrix of correlations, are for scripts.
        if not (isinstance(value, list) and any(isinstance(item, list) for item in value)):
            lines[key[:1].upper() + key[1:].replace("_", " ")] = _worded(value)
    return lines


def _model_in(file: Any, path: Path) -> Model:
    if _text(file.attrs.get("format", "")) != FORMAT:
        raise InputError(f"{path}: this HDF5 file is not a capviewer model")
    version = int(file.attrs["format_version"])
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: this model has format version {version}, and this capviewer reads up to "
            f"version {FORMAT_VERSION}. Install a later capviewer to use it"
        )
    edition = int(file.attrs["edition"]) if version >= 3 else _FIRST_EDITION
    if not _FIRST_EDITION <= edition <= EDITION:
        raise InputError(
            f"{path}: this model rests on edition {edition} of the analysis, which this capviewer "
            "does not have. Install a later capviewer to use it"
        )
    datasets = _datasets(file, path)
    if sum(dataset.nbytes for dataset in datasets.values()) > MAX_BYTES:
        raise InputError(f"{path}: it claims more than {MAX_BYTES // 10**6} MB, which no model has")
    arrays = {name: np.asarray(dataset[()]) for name, dataset in datasets.items()}
    method, provenance = _text(file.attrs["method"]), _text(file.attrs["provenance"])
    if _digest(method, provenance, arrays) != _text(file.attrs["sha256"]):
        raise _damaged(path)
    return Model(method, arrays, dict(json.loads(provenance)), edition)


def _datasets(file: Any, path: Path) -> dict[str, Any]:
    """The arrays in the file itself. Links and storage that lead to other files are not used."""
    import h5py

    found: dict[str, Any] = {}
    file.visititems(found.__setitem__)
    datasets = {name: item for name, item in found.items() if isinstance(item, h5py.Dataset)}
    if any(d.dtype.kind not in _NUMBERS or d.external or d.is_virtual for d in datasets.values()):
        raise _damaged(path)
    return datasets


def _digest(method: str, provenance: str, arrays: Mapping[str, NDArray[Any]]) -> str:
    digest = hashlib.sha256(f"{method}\n{provenance}".encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"\n{name} {array.dtype.str} {array.shape}\n".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: this model file is damaged. Use a copy of it, or train it again")


def _text(value: object) -> str:
    return value.decode() if isinstance(value, bytes) else str(value)


def _worded(value: object) -> str:
    if isinstance(value, dict):
        return "; ".join(f"{k.replace('_', ' ')} {_worded(v)}" for k, v in value.items()) or "none"
    if isinstance(value, list):
        return ", ".join(map(_worded, value)) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if value is None:
        return "undefined"
    return f"{value:.4g}" if isinstance(value, float) else str(value)


# Slow features kept on disk, under a key made from the very samples that they come from.

#: Room for several hundred nights. Beyond it, the files longest unused go.
MAX_CACHE_BYTES = 2_000_000_000


def cached_features(
    kind: str, inputs: Sequence[NDArray[Any]], compute: Callable[[], Samples]
) -> Samples:
    """What `compute` gives for these inputs. `kind` ends in a number, to raise when it changes.

    Another channel, gain or fault changes the samples, and so the key. A cache that is damaged,
    full or read-only only costs time.
    """
    key = hashlib.sha256(__version__.encode())
    for array in inputs:
        key.update(np.ascontiguousarray(array).data)
    path = cache_folder() / "features" / f"{kind}-{key.hexdigest()[:32]}.h5"
    with suppress(InputError, OSError, KeyError):
        # A model file is a versioned, checksummed set of arrays, which is all that is needed.
        features: Samples = read_model(path).arrays["features"]
        with suppress(OSError):
            path.touch()
        return features
    features = compute()
    with suppress(InputError, OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_bytes(model_bytes(Model(f"cached {kind}", {"features": features})))
        _prune(path.parent)
    return features


def _prune(folder: Path) -> None:
    total = 0
    for file in sorted(folder.glob("*.h5"), key=lambda file: -file.stat().st_mtime):
        total += file.stat().st_size
        if total > MAX_CACHE_BYTES:
            file.unlink()
