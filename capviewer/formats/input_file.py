"""A file to be read, in each of the forms by which a format is recognised."""

import errno
import os
from functools import cached_property
from pathlib import Path
from xml.etree.ElementTree import Element

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.scorings import json_scoring, xml_tree
from capviewer.formats.tables.grid import Grid
from capviewer.formats.tables.text import decode, looks_like_text, read_grid, split_lines


class InputFile:
    """A file in several forms. Each is made on first use, and is None if it does not apply."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self._encoding = path, encoding
        #: The first bytes. A recording that is a folder has none.
        self.head = b""
        #: What was guessed in decoding it.
        self.warnings: list[str] = []
        if path.is_file():
            with path.open("rb") as file:
                self.head = file.read(1024)
            if not self.head:
                raise InputError("the file is empty")
        elif not path.exists():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))

    @property
    def file(self) -> "InputFile":
        """The form for readers that open the file themselves."""
        return self

    @cached_property
    def is_text(self) -> bool:
        return bool(self.head) and looks_like_text(self.head)

    @cached_property
    def text(self) -> str | None:
        if not self.is_text:
            return None
        limits.check_text_size(self.path.stat().st_size)
        text, self.warnings = decode(self.path.read_bytes(), self._encoding)
        return text

    @property
    def is_xml(self) -> bool:
        return xml_tree.is_xml(self.text or "")

    @cached_property
    def xml(self) -> Element | None:
        """The root element."""
        return xml_tree.parse(self.text) if self.text and self.is_xml else None

    @cached_property
    def json(self) -> json_scoring.Document | None:
        return json_scoring.parse(self.text) if self.text and not self.is_xml else None

    @cached_property
    def lines(self) -> list[str] | None:
        """The lines of a text that is neither XML nor JSON."""
        return None if self.text is None or self.is_xml or self.json else split_lines(self.text)

    @cached_property
    def grid(self) -> Grid | None:
        """The file's lines cut into cells, or None if no cell is filled."""
        grid = read_grid(self.lines) if self.lines else None
        return grid if grid and grid.rows else None
