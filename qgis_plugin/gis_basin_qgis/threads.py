"""Work away from the window's thread, and the way back to it."""

from __future__ import annotations

import threading
from typing import Any, Callable

from qgis.PyQt.QtCore import QCoreApplication, QObject, pyqtSignal, pyqtSlot

from .child import Failure


class _Relay(QObject):
    called = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.moveToThread(QCoreApplication.instance().thread())
        self.called.connect(self._call)

    @pyqtSlot(object)
    def _call(self, function: Callable[[], Any]) -> None:
        function()


_relay = _Relay()


def in_main_thread(function: Callable[[], Any]) -> None:
    """Call a function in the thread that owns the project: now if this is it, or else soon."""
    _relay.called.emit(function)


def in_background(
    work: Callable[[], Any], done: Callable[[Any], Any], failed: Callable[[str], Any]
) -> None:
    """Do `work` in a thread. Its result, or the message of its failure, comes to the main one."""

    def run() -> None:
        try:
            result = work()
        except Exception as error:
            message = str(error) if isinstance(error, Failure) else repr(error)
            in_main_thread(lambda: failed(message))
        else:
            in_main_thread(lambda: done(result))

    threading.Thread(target=run, daemon=True).start()
