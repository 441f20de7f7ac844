"""Recognise a recording by its signals, whatever it is called and whoever its header names."""

import hashlib

import numpy as np

from capviewer.signals.recording import Recording

# Stored reviews depend on all of this module: a change needs a new format version.
_CHANNELS = 8
_PROBES = 32
_PROBE_SAMPLES = 256


def fingerprint(recording: Recording) -> str:
    """A hash of where the samples rise and fall, which no unit or rounding changes."""
    digest = hashlib.sha256(str(recording.duration_ms).encode())
    channels = [(i, c) for i, c in enumerate(recording.channels[:_CHANNELS]) if not c.problem]
    for probe in range(_PROBES):
        time_s = recording.duration_ms * probe // _PROBES // 1000
        requests = []
        for index, channel in channels:
            first = round(time_s * channel.rate_hz)
            length = min(_PROBE_SAMPLES, round(2 * channel.rate_hz))
            requests.append((index, first, first + length))
        for samples in recording.source.read(requests):
            digest.update(np.packbits(samples[1:] > samples[:-1]).tobytes())
    return digest.hexdigest()[:32]
