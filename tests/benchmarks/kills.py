"""Kill an editing process at random moments, and count the acknowledged edits that are lost.

    python -m tests.benchmarks.kills [KILLS]

Each process makes random edits, undos and redos in a review, as fast as it can. Every fourth begins
in a file of format 1, so that some kills fall while that is rewritten as format 2.
"""

import multiprocessing
import random
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

from capviewer.review.records import seal
from capviewer.review.recovery import open_review
from capviewer.review.review import Review
from tests.review.scripts import HEADER, begin, random_step, snapshot

LOST, IN_FLIGHT, EXACT = "lost", "also held the edit in flight", "held the acknowledged edits"


def edit_until_killed(path, seed, acknowledged):
    """Count each step once it has returned, which is when the window would say "saved"."""
    review, rng = open_review(path, HEADER), random.Random(seed)
    acknowledged.value = 0
    while True:
        random_step(review, rng)
        acknowledged.value += 1


def prepare(path, format_1):
    begin(open_review(path, HEADER)).close()
    if format_1:
        _, *lines = path.read_bytes().splitlines(keepends=True)
        path.write_bytes(b"".join([seal(replace(HEADER, version=1).to_record()), *lines]))


def kill_once(context, path, seed):
    format_1, acknowledged = seed % 4 == 0, context.RawValue("i", -1)
    prepare(path, format_1)
    editor = context.Process(target=edit_until_killed, args=(path, seed, acknowledged), daemon=True)
    editor.start()
    while acknowledged.value < (0 if format_1 else seed % 40) and editor.is_alive():
        time.sleep(0.0002)
    time.sleep(random.Random(seed).uniform(0, 0.002))
    assert editor.is_alive()
    editor.kill()
    editor.join()

    expected, rng = begin(Review(HEADER)), random.Random(seed)
    for _ in range(acknowledged.value):
        random_step(expected, rng)
    without_the_edit_in_flight = snapshot(expected)
    random_step(expected, rng)

    reopened = open_review(path, HEADER)
    assert not reopened.read_only, "the dead process's lock must clear itself"
    found = snapshot(reopened)
    reopened.close()
    if found == without_the_edit_in_flight:
        return EXACT, acknowledged.value
    return IN_FLIGHT if found == snapshot(expected) else LOST, acknowledged.value


def kill(count, folder):
    """How many reopened reviews ended in each way, and how many steps were acknowledged."""
    methods = multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if "forkserver" in methods else "spawn")
    context.set_forkserver_preload(["tests.review.scripts", "filelock"])
    ends, steps = Counter(), 0
    for seed in range(count):
        (folder / str(seed)).mkdir()
        end, acknowledged = kill_once(context, folder / str(seed) / "review.jsonl", seed)
        ends[end] += 1
        steps += acknowledged
    return ends, steps


def main():
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    with tempfile.TemporaryDirectory() as folder:
        ends, steps = kill(count, Path(folder))
    print(f"{count} kills, after {steps} acknowledged steps in all")
    for end in (EXACT, IN_FLIGHT, LOST):
        print(f"{ends[end]:5} {end}")
    return 1 if ends[LOST] else 0


if __name__ == "__main__":
    sys.exit(main())
