"""A line of progress on standard error, on a terminal only."""

import math
import os
import sys
import time
from typing import Self

from cgfort._reports.escape import one_line

_SECONDS_BETWEEN_DRAWS = 0.1
_BAR_WIDTH = 20


class Progress:
    """Use it as `with Progress(total, label) as progress`, and call `advance`. It erases its line at the end."""

    def __init__(self, total: int, label: str = "") -> None:
        self._total, self._label, self._done = total, label, 0
        self._stream = sys.stderr
        self._visible = self._stream is not None and self._stream.isatty()
        self._started, self._drawn, self._length = time.monotonic(), -math.inf, 0

    def __enter__(self) -> Self:
        self.advance(0)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._visible:
            self._write("", end="\r")

    def advance(self, count: int = 1, detail: str = "") -> None:
        """Counts finished items. A count of 0 only moves the clock."""
        self._done += count
        now = time.monotonic()
        if not self._visible or now - self._drawn < _SECONDS_BETWEEN_DRAWS:
            return
        self._drawn = now
        bar = "#" * (_BAR_WIDTH * self._done // max(self._total, 1))
        line = f"{self._label} [{bar:{_BAR_WIDTH}}] {self._done}/{self._total}  {now - self._started:.0f} s  {detail}"
        self._write(one_line(line).strip()[: self._columns() - 1])  # A line that wraps cannot be redrawn.

    def _columns(self) -> int:
        try:
            return os.get_terminal_size(self._stream.fileno()).columns or 80
        except (OSError, ValueError):
            return 80

    def _write(self, line: str, end: str = "") -> None:
        self._stream.write("\r" + line.ljust(self._length) + end)
        self._stream.flush()
        self._length = len(line)
