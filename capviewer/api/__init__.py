"""The public functions. Each turns its arguments into those of the workflow that its command calls.

docs/reference/python.md is their manual.
"""

from capviewer.api.consensus import consensus_scoring
from capviewer.api.guided import GuidedReview
from capviewer.api.models import evaluate_methods, learn_model, train_model
from capviewer.api.nights import check_signal, compute_descriptors, detect_phases, stage_night
from capviewer.api.scorings import cap_parameters, compare_scorings, export_scoring, read_scoring
from capviewer.api.study import study_agreement, study_table

__all__ = [
    "GuidedReview",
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
