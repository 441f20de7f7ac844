"""One row of the table of detection methods."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    summary: str
    #: ``module:function``, imported only when the method runs. The function takes
    #: (source, method name, progress), or if trainable (source, model path, progress).
    runner: str
    trainable: bool = False
    multichannel: bool = False
