"""The views. Each module here offers a dict `VIEWS`, and is found by itself."""

import importlib
import pkgutil
from collections.abc import Sequence

from ..results import Result
from ..view import VIEWS, View

for _module in pkgutil.iter_modules(__path__):
    _own = importlib.import_module(f"{__name__}.{_module.name}").VIEWS
    if _twice := VIEWS.keys() & _own.keys():
        raise ImportError(f"The views {_twice} of {_module.name} are also another module's.")
    VIEWS.update(_own)


def view_of(result: Result) -> View:
    return VIEWS[result.view]


def summarise(results: Sequence[Result]) -> str:
    """What a step found, in a few sentences."""
    return " ".join(filter(None, (view_of(item).summary(item.value) for item in results))).strip()
