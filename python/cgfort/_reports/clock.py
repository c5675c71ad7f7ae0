"""Times a run by its thread's processor clock, or by the wall where that clock is too coarse."""

import functools
import time
from collections.abc import Callable
from typing import TypeVar

_Outcome = TypeVar("_Outcome")

_FEWEST_TICKS = 20  # For a time that is good to 5%
_LONGEST_TICK = 0.05  # Seconds. On Windows, thread_time ticks every 0.0156.


def timed(work: Callable[[], _Outcome]) -> tuple[_Outcome, float]:
    """What `work` returns, and the seconds that it took."""
    tick = _tick(time.thread_time)
    wall, processor = time.perf_counter(), time.thread_time()
    outcome = work()
    processor, wall = time.thread_time() - processor, time.perf_counter() - wall
    if processor >= _FEWEST_TICKS * tick:
        return outcome, processor
    return outcome, min(wall, processor + tick)  # The wall also counts waiting, which the processor's clock bounds.


@functools.cache
def _tick(clock: Callable[[], float]) -> float:
    """Measured, because time.get_clock_info gives the unit of the count and not its step."""
    steps: list[float] = []
    last, deadline = clock(), time.perf_counter() + 2 * _LONGEST_TICK
    while len(steps) < 2 and time.perf_counter() < deadline:
        if (now := clock()) != last:
            steps.append(now - last)
            last = now
    return min(steps, default=_LONGEST_TICK)
