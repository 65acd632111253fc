"""A folder in which a running step keeps what it needs to go on after a kill."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_folder: ContextVar[Path | None] = ContextVar("scratch", default=None)


def scratch_folder() -> Path | None:
    """The running step's own folder, which exists; None outside a step, as in a dry run's trial.

    It holds what the step left there when it was last killed or failed, if the step's inputs and
    settings are still the same. A kill may come in the middle of a write, so write under another
    name and rename. It is removed when the step has finished.
    """
    if (folder := _folder.get()) is not None:
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@contextmanager
def scratch(home: Path, key: str) -> Iterator[None]:
    """Offer the block a folder in `home`, where only that of this key is kept."""
    own = home.resolve() / key[:20]
    for other in home.glob("*"):
        if other.name != own.name:
            shutil.rmtree(other, ignore_errors=True)
    token = _folder.set(own)
    try:
        yield
    finally:
        _folder.reset(token)
    shutil.rmtree(home, ignore_errors=True)
