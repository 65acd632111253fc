"""Runs in the QGIS desktop, and calls the functions that the tests ask for by files in a folder."""

import importlib
import json
import os
import sys
import traceback
from pathlib import Path

from qgis.PyQt.QtCore import QTimer


def listen(box):
    sys.path.append(os.environ["INSIDE_QGIS"])
    sys.dont_write_bytecode = True
    uncaught = []
    sys.excepthook = lambda *error: uncaught.append("".join(traceback.format_exception(*error)))

    def poll():
        if not (box / "call").exists():
            return
        name, arguments = json.loads((box / "call").read_text(encoding="utf-8"))
        (box / "call").unlink()
        module, function = name.split(".")
        try:
            reply = {"value": getattr(importlib.import_module(module), function)(*arguments)}
        except Exception:
            reply = {"raised": traceback.format_exc()}
        if uncaught:
            reply = {"raised": "\n".join(uncaught)}
            uncaught.clear()
        (box / "writing").write_text(json.dumps(reply, default=str), encoding="utf-8")
        (box / "writing").replace(box / "reply")

    timer = QTimer(interval=30)
    timer.timeout.connect(poll)
    timer.start()
    return timer


sys.test_listener = listen(Path(os.environ["TEST_MAILBOX"]))
