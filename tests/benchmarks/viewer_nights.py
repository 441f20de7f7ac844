"""The reviews and the BDF that the viewers' benchmark opens."""

import random

import numpy as np

from capviewer.formats.registry import read_recording
from capviewer.review import edits
from capviewer.review.locations import named_after
from capviewer.review.provenance import DETECTOR
from capviewer.review.records import JournalHeader
from capviewer.review.state import EditKind
from capviewer.scoring.phases import Phase, Status, Subtype
from capviewer.workflow.detection import DetectorChoice
from capviewer.workflow.night import open_night
from capviewer.workflow.review_files import begin_review
from capviewer.workflow.review_inputs import Source, take_stages


def write_review(path, phases, edits_made):
    """A new review with exactly this many phases, and the same phases in a file for MNE."""
    for old in named_after(path):
        old.unlink()
    night, rng = open_night(path), random.Random(0)
    recording = night.recording
    review = begin_review(recording, JournalHeader.of(recording, "benchmark"))
    review.commit(take_stages(recording, Source(night.stages.path), night.hypnogram), founding=True)
    slots = rng.sample(range(0, recording.duration_ms - 20_000, 20_000), phases)
    proposals = [
        Phase(at, at + rng.randint(3, 14) * 1000, rng.choice(list(Subtype)), Status.PROPOSED, 0.7)
        for at in sorted(slots)
    ]
    choice = {DETECTOR: DetectorChoice(channel="C4-A1").to_json()}
    review.commit(edits.propose(review.state, proposals, EditKind.DETECT, choice), founding=True)
    for _ in range(edits_made):  # in the later half, so that the first is still there to accept
        phase = review.state.live[rng.randrange(phases // 2, phases)]
        other = rng.choice([subtype for subtype in Subtype if subtype is not phase.subtype])
        review.commit(edits.accept(review.state, phase, other))
    review.close()
    rows = [(p.onset_ms / 1000, p.duration_ms / 1000, int(p.subtype[1])) for p in proposals]
    np.save(path.with_suffix(".phases.npy"), rows)


def as_bdf(edf):
    """The same signals with 24-bit samples, without the annotation channel."""
    bdf = edf.with_name(f"{edf.stem}-24bit.bdf")
    if bdf.exists():
        return bdf
    channels = read_recording(edf).channels
    count, samples = len(channels), sum(round(channel.rate_hz) for channel in channels)
    with edf.open("rb") as source, bdf.open("wb") as target:
        head = bytearray(source.read(256))
        stored = int(head[252:256])
        head[:8], head[192:236] = b"\xffBIOSEMI", b"24BIT".ljust(44)
        head[184:192], head[252:256] = b"%-8d" % (256 * (count + 1)), b"%-4d" % count
        fields = [source.read(width * stored) for width in (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)]
        target.write(head + b"".join(field[: len(field) // stored * count] for field in fields))
        record = sum(map(int, fields[8].split()))
        while block := source.read(2 * record * 600):
            values = np.frombuffer(block, "<i2").reshape(-1, record)[:, :samples].astype("<i4")
            target.write(values.reshape(-1, 1).view(np.uint8)[:, :3].tobytes())
    bdf.with_suffix(".stages.txt").write_bytes(edf.with_suffix(".stages.txt").read_bytes())
    return bdf
