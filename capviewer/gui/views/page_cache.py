"""Pages of EEG drawn ahead of the reader, so that turning one is only a copy."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from PySide6.QtGui import QImage

from capviewer.gui.views.page_image import PageStyle, draw_page
from capviewer.scoring.spans import Span
from capviewer.signals.recording import Recording

# glibc gives large blocks back to the system until it has seen a larger one freed. Without this
# one, each page's arrays are faulted in anew, which is over a third of the time to draw it.
np.empty(24 << 20, dtype=np.uint8)


class PageCache:
    """Holds the page on show and the few that may come next. Only the UI thread calls it."""

    def __init__(self, recording: Recording, style: PageStyle) -> None:
        self.recording, self.style = recording, style
        self._pages: dict[Span, Future[QImage]] = {}
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="capviewer pages")

    def image(self, page: Span) -> QImage:
        """The page: from the cache, from the worker if it has begun, else drawn here and now."""
        future = self._pages.get(page)
        if future is None or future.cancel() or future.exception():
            self._keep([])
            future = Future()
            future.set_result(draw_page(self.recording, self.style, page))
            self._pages[page] = future
        return future.result()

    def prepare(self, pages: Sequence[Span], also_keep: Sequence[Span]) -> None:
        """Draw these pages, in this order, and forget all others but `also_keep`."""
        self._keep(pages)
        wanted = {*pages, *also_keep}
        self._pages = {page: future for page, future in self._pages.items() if page in wanted}
        for page in pages:
            if page not in self._pages:
                self._pages[page] = self._worker.submit(draw_page, self.recording, self.style, page)

    def close(self) -> None:
        self._worker.shutdown(cancel_futures=True)

    def _keep(self, pages: Sequence[Span]) -> None:
        """Call off what is waiting to be drawn, but for these pages."""
        self._pages = {p: f for p, f in self._pages.items() if p in pages or not f.cancel()}
