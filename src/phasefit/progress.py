"""How far a long task has come, told to whoever watches. No layer in between need pass it on."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Progress = Callable[[str, int, int], None]  # the stage, how much is done, and how much there is

_WATCHER: ContextVar[Progress | None] = ContextVar("watcher", default=None)


@contextmanager
def watched_by(progress: Progress | None) -> Iterator[None]:
    token = _WATCHER.set(progress)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def tell(stage: str, done: int, total: int) -> None:
    if progress := _WATCHER.get():
        progress(stage, done, total)


def counted(stage: str, items: Collection[Item]) -> Iterator[Item]:
    """The items, each told as it begins."""
    for done, item in enumerate(items):
        tell(stage, done, len(items))
        yield item
