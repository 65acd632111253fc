"""Independent pieces of work."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from .progress import Progress, portion

T = TypeVar("T")
R = TypeVar("R")


def each_long(
    work: Callable[[T, Progress | None], R], items: Sequence[T], progress: Progress | None
) -> Iterator[R]:
    """The results, in order, of long pieces of work that each use every core of a machine."""
    for index, item in enumerate(items):
        yield work(item, portion(progress, index / len(items), (index + 1) / len(items)))
