"""Check that a hypnogram is plausible and fits the EEG, and stage a night that has none."""

import warnings
from dataclasses import dataclass
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from capviewer.errors import InputError
from capviewer.progress import Progress, silent
from capviewer.scoring.hypnogram import STAGES, Hypnogram, Stage
from capviewer.signals.analysis_eeg import read_for_analysis
from capviewer.signals.derivations import Derivation
from capviewer.signals.filters import RATE_HZ
from capviewer.signals.recording import Recording, Samples
from capviewer.signals.series import Mask, Series, widened

# Whether a hypnogram is plausible, and whether it fits the EEG as it is aligned.
#
# Stages that are minutes off spoil every figure and look fine. So the hypnogram is slid along
# the EEG's band powers, to see whether it explains them much better somewhere else.

#: A row for each step along the night.
Table = NDArray[np.floating]

_STEP_S = 30
_SEGMENT_S = 2
#: Delta, theta, alpha, sigma and beta.
_BANDS_HZ = ((0.5, 4.0), (4.0, 8.0), (8.0, 11.0), (11.0, 16.0), (16.0, 30.0))
#: How each stage differs from N2 in the textbooks, as rough log powers of those bands.
_SIGNATURES = {
    (Stage.W, Stage.MT): (-1.0, -0.5, 0.8, 0.0, 1.2),
    (Stage.N1,): (-0.8, -0.3, 0.0, -0.4, 0.5),
    (Stage.N2,): (0.0, 0.0, 0.0, 0.0, 0.0),
    (Stage.N3, Stage.N4): (1.2, 0.5, 0.0, -0.2, -0.3),
    (Stage.R,): (-1.1, -0.5, -0.4, -1.1, 0.2),
}
_IS_OF_KIND = np.array([[stage in kind for kind in _SIGNATURES] for stage in STAGES], dtype=float)
#: In less than 20 minutes, one stage is no surprise and a wrong place may fit by chance.
_LEAST_STEPS = 40
#: Another place must fit this many times better, and reach this correlation.
_BETTER = 1.5
_LEAST_CORRELATION = 0.3


@dataclass(frozen=True)
class StageCheck:
    #: What is implausible about the stages themselves.
    problems: tuple[str, ...] = ()
    #: How much later the stages fit the EEG clearly better, or None if they fit where they are.
    shift_ms: int | None = None

    @property
    def misfit(self) -> str | None:
        """The likely shift, in words."""
        if self.shift_ms is None:
            return None
        return (
            "The stages do not fit the EEG: they fit it much better about "
            f"{shift_text(self.shift_ms)}. Nothing was shifted."
        )

    def warnings(self, offset_ms: int | None = 0) -> list[str]:
        """Word the findings. `offset_ms` is the stage file's zero, or None if it is fixed."""
        if self.shift_ms is None:
            return list(self.problems)
        if offset_ms is None:
            advice = "To shift them, give them with --stages and --offset."
        else:
            advice = f"To shift them, use --offset {(offset_ms + self.shift_ms) / 1000:.10g}."
        return [*self.problems, f"{self.misfit} {advice}"]


def shift_text(shift_ms: int) -> str:
    return f"{abs(shift_ms) / 60_000:g} min {'later' if shift_ms > 0 else 'earlier'}"


def check_stages(hypnogram: Hypnogram, eeg: Samples) -> StageCheck:
    """Check whether the stages fit one channel, as `DetectorInput.eeg` gives it."""
    levels = _band_levels(eeg)
    codes = hypnogram.codes_at((np.arange(len(levels)) * 1000 + 500) * _STEP_S)
    kinds = _IS_OF_KIND[codes]
    return StageCheck(tuple(_problems(hypnogram, kinds)), _likely_shift(levels, kinds))


def _problems(hypnogram: Hypnogram, kinds: Table) -> list[str]:
    problems, scored = [], int(kinds.sum())
    stages = [s for s, ms in hypnogram.stage_ms.items() if ms and s is not Stage.UNSCORED]
    if len(stages) == 1 and scored >= _LEAST_STEPS:
        problems.append(
            f"Every scored epoch is {stages[0]}. Check that the right column and codes were read."
        )
    elif stages and not hypnogram.nrem_ms:
        problems.append("The stages hold no NREM sleep. Check that the right codes were read.")
    if 2 * scored < len(kinds):
        problems.append(
            f"Only {100 * scored / len(kinds):.0f} % of the recording has a stage. "
            "Check the stage file's column, codes and epoch length."
        )
    return problems


def _likely_shift(levels: Table, kinds: Table) -> int | None:
    known, scored = np.isfinite(levels.sum(axis=1)), np.greater(kinds.sum(axis=1), 0)
    most = min(known.sum(), scored.sum())
    if most < _LEAST_STEPS or kinds.any(axis=0).sum() < 2:
        return None
    whitening = _whitening(levels[known])
    found = _centred(levels @ whitening, known)
    expected = _centred(kinds @ np.array(list(_SIGNATURES.values())) @ whitening, scored)
    shifts = np.fft.fftfreq(2 * len(levels), 1 / (2 * len(levels))).round().astype(int)
    overlap = _slid(known, scored).round()
    # A shorter overlap counts for less, or a few minutes at either end could fit by chance.
    correlation = _correlation(found, known, expected, scored) * np.sqrt(overlap / most)
    # A scorer's epochs may lie up to one step beside ours.
    here, elsewhere = np.abs(shifts) <= 1, (np.abs(shifts) > 1) & (2 * overlap >= most)
    best = int(np.where(elsewhere, correlation, -1).argmax())
    if not elsewhere[best] or correlation[best] < _LEAST_CORRELATION:
        return None
    # Not every subject follows the textbook, so the night's own stage means must agree.
    for explained in (np.maximum(correlation, 0) ** 2, _explained(found, known, kinds)):
        odds = explained / np.maximum(1 - explained, 1e-9)
        if odds[best] < _BETTER * odds[here].max():
            return None
    # The fit has a broad peak. The moments at which the stage changes give a sharp one.
    changes = _correlation(*_changes(found, known), *_changes(expected, scored))
    near = elsewhere & (np.abs(shifts - shifts[best]) <= 3)
    return int(shifts[np.where(near, correlation + changes, -np.inf).argmax()]) * _STEP_S * 1000


def _correlation(found: Table, known: Mask, expected: Table, scored: Mask) -> Series:
    """The correlation at each shift, over the steps that then have both EEG and a stage."""
    count = np.maximum(_slid(known, scored).round(), 1)
    of_found, of_expected = _slid(found, scored[:, None]), _slid(known[:, None], expected)

    def about_means(products: Series, first: Table, second: Table) -> Series:
        return products - (first * second).sum(axis=1) / count

    both = about_means(_slid(found, expected).sum(axis=1), of_found, of_expected)
    first = about_means(_slid(np.square(found).sum(axis=1), scored), of_found, of_found)
    second = about_means(_slid(known, np.square(expected).sum(axis=1)), of_expected, of_expected)
    return both / np.sqrt(np.maximum(first * second, 1e-6))


def _explained(found: Table, known: Mask, kinds: Table) -> Series:
    """At each shift, the share of the band powers' variance that lies between the stages."""
    sums = _slid(found[:, None, :], kinds[:, :, None])
    counts = np.maximum(_slid(known[:, None], kinds).round(), 1)
    of_mean = np.square(sums.sum(axis=1)).sum(axis=1) / counts.sum(axis=1)
    between = (np.square(sums).sum(axis=2) / counts).sum(axis=1) - of_mean
    total = _slid(np.square(found).sum(axis=1), kinds.sum(axis=1)) - of_mean
    return between / np.maximum(total, 1e-9)


def _slid(eeg: Table | Mask, stages: Table | Mask) -> Table:
    """The sums of products with the stages 0, 1, 2, … steps later, then …, 2, 1 steps earlier."""
    size = 2 * len(eeg)
    first, second = (np.fft.rfft(part.astype(float), size, axis=0) for part in (eeg, stages))
    return np.fft.irfft(first * second.conj(), size, axis=0).round(9)


def _whitening(levels: Table) -> Table:
    """A matrix that decorrelates the bands, so that what they share does not count five times."""
    variances, axes = np.linalg.eigh(np.cov(levels.T))
    return axes / np.sqrt(variances + 0.3 * variances.mean() + 1e-9)


def _centred(table: Table, rows: Mask) -> Table:
    return np.where(rows[:, None], table - table[rows].mean(axis=0), 0)


def _changes(table: Table, rows: Mask) -> tuple[Table, Mask]:
    """The change from each step to the next, and where it is known."""
    both = rows & np.append(False, rows[:-1])
    return np.diff(table, axis=0, prepend=0) * both[:, None], both


def _band_levels(eeg: Samples) -> Table:
    """The mean log power of each band in each step. NaN where most of the EEG is bad."""
    size, count = _SEGMENT_S * RATE_HZ, _STEP_S // _SEGMENT_S
    steps = eeg[: len(eeg) // (size * count) * size * count].reshape(-1, count, size)
    frequencies = np.fft.rfftfreq(size, 1 / RATE_HZ)
    in_band = np.array([(low <= frequencies) & (frequencies < high) for low, high in _BANDS_HZ])
    taper = np.hanning(size).astype(np.float32)
    levels = np.full((len(steps), len(_BANDS_HZ)), np.nan)
    for first in range(0, len(steps), 120):  # an hour at a time, to spare memory
        hour = slice(first, first + 120)
        logs = np.log(np.abs(np.fft.rfft(steps[hour] * taper)) ** 2 @ in_band.T + 1e-20)
        known = np.isfinite(logs).sum(axis=1)
        np.divide(np.nansum(logs, axis=1), known, out=levels[hour], where=2 * known > count)
    return levels


# Sleep stages for a night that has none, from the classifier that comes with YASA.

EPOCH_S = 30
#: YASA judges each epoch against the night, so it needs at least 5 minutes.
LEAST_EPOCHS = 10
#: Its features include amplitudes: outside this RMS, in µV, the unit must be wrong.
_PLAUSIBLE_UV = (1.0, 1000.0)
_STAGES = {"WAKE": Stage.W, "N1": Stage.N1, "N2": Stage.N2, "N3": Stage.N3, "REM": Stage.R}


def is_available() -> bool:
    return find_spec("yasa") is not None


def stage_automatically(
    recording: Recording, derivation: Derivation, progress: Progress = silent
) -> Hypnogram:
    """Stage 30-s epochs from one EEG. An epoch that is mostly gap or artefact stays unscored."""
    if not is_available():
        raise _not_installed("YASA is not installed")
    eeg = read_for_analysis(
        recording, derivation, lambda done: progress(0.3 * done, f"Reading {derivation.name}")
    ).samples
    size = EPOCH_S * RATE_HZ
    epochs = eeg[: len(eeg) // size * size].reshape(-1, size)
    usable = np.isfinite(epochs).mean(axis=1) >= 0.5
    _require_stageable(epochs[usable], f"{recording.path or 'the recording'}: {derivation.name}")
    # Long holes would distort YASA's scaling. One epoch of each stays, to keep its sides apart.
    given = widened(usable, 0, 1)
    progress(0.3, "Staging with YASA")
    stages = np.full(len(epochs), Stage.UNSCORED, dtype=object)
    stages[given] = classify(np.nan_to_num(epochs[given]).ravel())
    stages[~usable] = Stage.UNSCORED
    progress(1.0, "Staging with YASA")
    return Hypnogram.from_epochs(map(Stage, stages), EPOCH_S * 1000, automatic=True)


def classify(eeg: Samples) -> list[Stage]:
    """YASA's stage for each epoch of this EEG, in µV at 100 Hz."""
    import mne

    with warnings.catch_warnings():
        # They are about the version that saved the classifier and about flat epochs.
        warnings.simplefilter("ignore")
        info = mne.create_info(["EEG"], RATE_HZ, "eeg")
        raw = mne.io.RawArray(eeg[np.newaxis] * 1e-6, info, verbose=False)
        try:
            import yasa

            predicted = yasa.SleepStaging(raw, eeg_name="EEG").predict()
        except (ImportError, OSError) as error:
            raise _not_installed(f"YASA does not load ({error})") from error
    return [_STAGES[name] for name in predicted.hypno]


def _require_stageable(epochs: Samples, name: str) -> None:
    if len(epochs) < LEAST_EPOCHS:
        minutes = LEAST_EPOCHS * EPOCH_S // 60
        raise InputError(f"{name} has under {minutes} min of usable EEG, too little to stage")
    amplitude = np.median(np.nanstd(epochs[:: len(epochs) // 200 + 1], axis=1))
    if not _PLAUSIBLE_UV[0] <= amplitude <= _PLAUSIBLE_UV[1]:
        raise InputError(
            f"{name} measures {amplitude:.3g} µV, which EEG does not. "
            "Staging depends on amplitude: correct the channel's unit first"
        )


def _not_installed(cause: str) -> InputError:
    return InputError(
        f"{cause}. Automatic staging needs the optional extra `staging`: "
        'run pip install ".[staging]" in capviewer\'s source folder'
    )
