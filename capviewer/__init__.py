"""Review, compare and export the A-phases of the cyclic alternating pattern.

The names in `__all__` are the public API (docs/reference/python.md). Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from capviewer.version import __version__

if TYPE_CHECKING:
    from capviewer.api import (
        GuidedReview,
        cap_parameters,
        check_signal,
        compare_scorings,
        compute_descriptors,
        consensus_scoring,
        detect_phases,
        evaluate_methods,
        export_scoring,
        learn_model,
        read_scoring,
        stage_night,
        study_agreement,
        study_table,
        train_model,
    )

__all__ = [
    "GuidedReview",
    "__version__",
    "cap_parameters",
    "check_signal",
    "compare_scorings",
    "compute_descriptors",
    "consensus_scoring",
    "detect_phases",
    "evaluate_methods",
    "export_scoring",
    "learn_model",
    "read_scoring",
    "stage_night",
    "study_agreement",
    "study_table",
    "train_model",
]


def __getattr__(name: str) -> Any:
    """The API is imported on first use, so that the commands start without it."""
    if name not in __all__:
        raise AttributeError(f"module 'capviewer' has no attribute {name!r}")
    from capviewer import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return list(__all__)
