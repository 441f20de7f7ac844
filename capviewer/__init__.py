"""Review, compare and export the A-phases of the cyclic alternating pattern."""

from capviewer.version import __version__

__all__ = ["__version__"]
