"""How fast, and in how much memory, EDF and BDF files are opened and read.

Run as ``python -m tests.benchmarks.reading``. The nights are sparse files of zeros.
"""

import tempfile
import time
import tracemalloc
from pathlib import Path
from statistics import median

import edfio

from capviewer.formats.registry import read_recording, read_scoring
from tests.formats.builders import edf_bytes, signal

CHANNELS, RATE_HZ = 16, 512
PAGE_S = 42  # 30 s, and the filter's padding.


def write_night(path: Path, hours: int) -> Path:
    bdf = path.suffix == ".bdf"
    signals = [signal(f"S{i}", RATE_HZ) for i in range(CHANNELS)]
    one_record = edf_bytes(signals, 1, stamps=[10**6], bdf=bdf, records=hours * 3600)
    header_bytes = 256 * (CHANNELS + 2)
    record_bytes = len(one_record) - header_bytes
    with path.open("wb") as file:
        file.write(one_record[:header_bytes])
        for second in range(hours * 3600):
            file.seek(header_bytes + second * record_bytes + CHANNELS * RATE_HZ * (2 + bdf))
            file.write(f"+{second}\x14\x14".encode())
        file.truncate(header_bytes + hours * 3600 * record_bytes)
    return path


def milliseconds(work, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return 1000 * median(times)


def measure(path: Path) -> dict[str, float]:
    recording = read_recording(path)
    seconds = recording.duration_ms / 1000
    figures = {
        "open, ms": milliseconds(lambda: read_recording(path), 9),
        "annotations, ms": milliseconds(lambda: read_scoring(path), 3),
        "page, ms": milliseconds(lambda: recording.read(range(CHANNELS), 900, 900 + PAGE_S), 50),
        "channel, ms": milliseconds(lambda: recording.read([3], 0, seconds), 3),
    }
    tracemalloc.start()
    (samples,) = recording.read([3], 0, seconds)
    figures["MB beyond its samples"] = (tracemalloc.get_traced_memory()[1] - samples.nbytes) / 1e6
    tracemalloc.stop()
    if path.suffix == ".edf":
        signals = edfio.read_edf(path).signals
        theirs = milliseconds(lambda: [s.get_data_slice(900, 900 + PAGE_S) for s in signals], 50)
        figures["page / edfio's"] = figures["page, ms"] / theirs
    return figures


def main() -> None:
    for name, hours in (("8h.edf", 8), ("8h.bdf", 8), ("72h.edf", 72)):
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(write_night(Path(folder) / name, hours))
        print(name, *(f"{what}: {value:.1f}" for what, value in figures.items()), sep=" | ")


if __name__ == "__main__":
    main()
