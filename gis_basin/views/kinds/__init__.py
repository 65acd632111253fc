"""The views. Each module here offers a dict `VIEWS`, and is found by itself."""

import importlib
import pkgutil
from collections.abc import Sequence

from ..results import Result
from ..view import VIEWS, View

for _module in pkgutil.iter_modules(__path__):
    VIEWS.update(importlib.import_module(f"{__name__}.{_module.name}").VIEWS)


def view_of(result: Result) -> View:
    return VIEWS[result.view]


def summarise(results: Sequence[Result]) -> str:
    """What a step found, in a few sentences."""
    return " ".join(filter(None, (view_of(item).summary(item.value) for item in results))).strip()
