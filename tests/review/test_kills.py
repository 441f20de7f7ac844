import multiprocessing
import random
import time

from capviewer.review.loading import open_review
from capviewer.review.review import Review
from tests.review.scripts import HEADER, begin, edit_until_killed, random_step, snapshot


def test_100_kills_lose_no_acknowledged_edit(tmp_path):
    methods = multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if "forkserver" in methods else "spawn")
    context.set_forkserver_preload(["tests.review.scripts", "filelock"])
    for seed in range(100):
        path, acknowledged = tmp_path / f"{seed}.jsonl", context.RawValue("i", 0)
        editor = context.Process(target=edit_until_killed, args=(path, seed, acknowledged))
        editor.start()
        while acknowledged.value < 1 + seed % 40 and editor.is_alive():
            time.sleep(0.0005)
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
        assert snapshot(reopened) in (without_the_edit_in_flight, snapshot(expected))
        reopened.close()
