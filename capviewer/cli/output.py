"""Results go to standard output; warnings and progress go to standard error."""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from capviewer.progress import Progress


def print_json(result: Any) -> None:
    print(json.dumps(result, indent=2, allow_nan=False))


def warn(*messages: str) -> None:
    for message in messages:
        from tqdm import tqdm  # it keeps the line clear of a progress bar

        tqdm.write(f"warning: {message}", file=sys.stderr)


def warn_about(name: str, messages: Iterable[str]) -> None:
    warn(*(message if name in message else f"{name}: {message}" for message in messages))


@contextmanager
def progress_bar(always: bool = False) -> Iterator[Progress]:
    """A bar on a terminal. Work that takes minutes shows it `always`, so that a log has it too."""
    from tqdm import tqdm

    on_terminal = bool(sys.stderr and sys.stderr.isatty())
    with tqdm(
        total=1000,
        bar_format="{percentage:3.0f}% {bar:24} {elapsed} {desc}",
        disable=not (on_terminal or (always and sys.stderr)),
        mininterval=0.1 if on_terminal else 5,
        miniters=0,
        leave=False,
    ) as bar:

        def show(fraction: float, message: str) -> None:
            bar.set_description_str(message, refresh=False)
            bar.update(round(1000 * fraction) - bar.n)

        yield show
