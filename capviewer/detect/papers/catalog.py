"""The papers' rows of the table of methods. Nothing heavy is imported here."""

from capviewer.detect.method import Method

_PACKAGE = "capviewer.detect.papers"


def _rms(name: str, how: str, summary: str) -> Method:
    text = f"Delta or alpha a third above its RMS, {summary} (Bach-Gansmo 2020)."
    return Method(name, f"RMS: {how}", text, f"{_PACKAGE}.rms:run")


def _trained(name: str, title: str, summary: str, multichannel: bool = False) -> Method:
    return Method(name, title, summary, f"{_PACKAGE}.recipes:run", True, multichannel)


def _mariani(name: str, title: str) -> Method:
    return _trained(name, title, "Classifies each second by seven descriptors (Mariani 2012).")


def _machado(name: str, how: str) -> Method:
    summary = "Tells B, A1, A2 and A3 apart by the best of 55 features (Machado 2016)."
    return _trained(name, f"Subtypes: {how}", summary)


PAPER_METHODS: tuple[Method, ...] = (
    Method(
        "threshold",
        "Two thresholds",
        "Band amplitudes against a detection and a length threshold, both adjustable (Barcaro).",
        f"{_PACKAGE}.threshold:run",
    ),
    _rms("rms-bandpass", "band-pass", "by band-pass filters"),
    _rms("rms-stft", "short-time Fourier", "by the short-time Fourier transform"),
    _rms("rms-dwt", "wavelets", "by the db8 wavelet transform"),
    _rms("rms-emd", "empirical modes", "by empirical mode decomposition"),
    _mariani("lda", "Linear discriminant"),
    _mariani("qda", "Quadratic discriminant"),
    _mariani("mahalanobis", "Mahalanobis distance"),
    _mariani("svm-poly", "SVM, polynomial kernel"),
    _mariani("svm-rbf", "SVM, Gaussian kernel"),
    _mariani("adaboost", "AdaBoost"),
    _mariani("ann", "Neural networks"),
    _trained(
        "ann-2010",
        "Neural networks, 2010",
        "Networks on what a correlation analysis leaves of nine descriptors (Mariani 2010).",
    ),
    _machado("subtype-lda", "linear discriminant"),
    _machado("subtype-qda", "quadratic discriminant"),
    _machado("subtype-knn", "nearest neighbours"),
    _machado("subtype-svm", "SVM"),
    _trained(
        "subspace",
        "Subspace, all channels",
        "Band powers of the spatial components of all EEG channels (Khan 2013).",
        multichannel=True,
    ),
    _trained(
        "subspace-baseline",
        "Subspace's baseline",
        "Band powers of F4-C4 and C4, against which the subspace method was tried (Khan 2013).",
        multichannel=True,
    ),
)
