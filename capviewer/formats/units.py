"""Units of voltage as devices spell them, and EEG whose size says that the unit is wrong."""

import math
import unicodedata
from typing import NamedTuple

import numpy as np

from capviewer.signals.derivations import eeg_derivations
from capviewer.signals.recording import Channel, Recording, Samples

# "?", "æ" and "â" are what is left of a micro sign that went through the wrong code page.
_PREFIXES = {
    "": 1e6, "m": 1e3, "milli": 1e3, "n": 1e-3, "nano": 1e-3,
    **dict.fromkeys(("u", "μ", "micro", "mikro", "mc", "?", "æ", "âμ", "\ufffd", "\x83ê"), 1.0),
}  # fmt: skip


def microvolts_per(unit: str) -> float | None:
    """How many µV one of this unit is, or None if it is no voltage."""
    name = unicodedata.normalize("NFKC", unit).casefold().replace(" ", "").strip("[]()")
    for volt in ("volts", "volt", "v"):
        if name.endswith(volt):
            return _PREFIXES.get(name.removesuffix(volt))
    return None


# -- Notice EEG whose size says that the file states the wrong unit, or none.

#: The spread of scalp EEG. The bounds are far enough out that a unit wrong by 1,000 crosses one.
_TYPICAL_UV = 20.0
_PLAUSIBLE_UV = (0.4, 1_500.0)
_UNITS = {1e-3: "nV", 1.0: "uV", 1e3: "mV", 1e6: "V"}
_PROBES = 12
_PROBE_S = 2.0
_LOWEST_HUM_HZ = 20.0


class Implausible(NamedTuple):
    channel: int
    message: str
    #: What would turn its stored values into plausible µV.
    to_microvolts: float


def implausible_channels(recording: Recording) -> list[Implausible]:
    indices = [derivation.terms[0][0] for derivation in eeg_derivations(recording)]
    if not indices:
        return []
    last_s = max(recording.duration_ms / 1000 - _PROBE_S, 0)
    starts = (np.arange(_PROBES) + 0.5) * last_s / _PROBES
    probes = [recording.read(indices, start, start + _PROBE_S) for start in starts.tolist()]
    names = recording.names
    found = []
    for index, segments in zip(indices, zip(*probes, strict=True), strict=True):
        rate_hz = recording.channels[index].rate_hz
        spreads = [spread for part in segments if (spread := _spread(part, rate_hz)) > 0]
        if spreads:
            found.append(_judge(index, names[index], recording.channels[index], spreads))
    return [item for item in found if item]


def _spread(samples: Samples, rate_hz: float) -> float:
    """The standard deviation without the mains' hum, and without a DC amplifier's drift."""
    if len(samples) < 8 or not np.isfinite(samples).all() or np.ptp(samples) == 0:
        return 0.0
    values = samples.astype(np.float64) - samples.mean(dtype=np.float64)
    ramp = np.linspace(-1, 1, len(values))
    values -= ramp * (values @ ramp) / (ramp @ ramp)
    window = np.hanning(len(values))
    power = np.abs(np.fft.rfft(values * window)) ** 2
    below_hum = power[np.fft.rfftfreq(len(values), 1 / rate_hz) < _LOWEST_HUM_HZ]
    return math.sqrt(2 * below_hum.sum() / len(values) / (window @ window))


def _judge(index: int, name: str, channel: Channel, spreads: list[float]) -> Implausible | None:
    spread = float(np.median(spreads))
    low, high = _PLAUSIBLE_UV
    if channel.to_microvolts is not None and low <= spread <= high:
        return None
    stored = spread / (channel.to_microvolts or 1.0)
    factor = min(_UNITS, key=lambda f: abs(math.log(stored * f / _TYPICAL_UV)))
    if factor == channel.to_microvolts:
        return None  # No unit explains it: the electrode is off, or shorted.
    if channel.to_microvolts is None:
        cause = f"Channel {name} states no unit of voltage"
    else:
        size = "large" if spread > high else "small"
        cause = f"Channel {name} varies by {spread:.3g} µV, which is implausibly {size} for EEG"
    advice = f'Its unit is probably {_UNITS[factor]}: --unit "{name}={_UNITS[factor]}" sets that'
    return Implausible(index, f"{cause}. {advice}.", factor)
