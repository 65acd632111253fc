"""The child process that answers the dock's questions. Nothing here waits for it."""

from __future__ import annotations

import json
import tempfile
from typing import Any, Callable, NamedTuple

from qgis.PyQt.QtCore import QObject, QProcess, QProcessEnvironment

from .. import child, environment


class _Question(NamedTuple):
    slot: str
    request: dict[str, Any]
    done: Callable[[dict[str, Any]], Any]
    failed: Callable[[str], Any]


class Server(QObject):
    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._process: Any = None
        self._waiting: list[_Question] = []
        self._asked: _Question | None = None

    @property
    def busy(self) -> bool:
        return self._asked is not None

    def ask(
        self,
        slot: str,
        request: dict[str, Any],
        done: Callable[[dict[str, Any]], Any],
        failed: Callable[[str], Any],
    ) -> None:
        """Queue a question. It takes the place of one that waits in the same `slot`, if named."""
        self._waiting = [q for q in self._waiting if not slot or q.slot != slot]
        self._waiting.append(_Question(slot, request, done, failed))
        self._next()

    def stop(self) -> None:
        process, self._process, self._asked, self._waiting = self._process, None, None, []
        if process is not None:
            process.blockSignals(True)
            process.closeWriteChannel()  # on Windows, the Python behind a launcher ends on this
            process.kill()
            process.waitForFinished(1000)
            process.deleteLater()

    def _next(self) -> None:
        if self._asked is not None or not self._waiting:
            return
        self._asked = self._waiting.pop(0)
        if self._process is None:
            try:
                self._start(environment.required())
            except child.Failure as error:
                self._fail(str(error))
        if self._asked is not None:
            self._process.write(json.dumps(self._asked.request).encode() + b"\n")

    def _start(self, python: str) -> None:
        variables = QProcessEnvironment()
        for name, value in child.variables(python).items():
            variables.insert(name, value)
        self._process = process = QProcess(self)
        process.setProcessEnvironment(variables)
        process.setWorkingDirectory(tempfile.gettempdir())
        process.readyReadStandardOutput.connect(self._read)
        process.finished.connect(self._ended)
        process.errorOccurred.connect(self._ended)
        process.start(python, ["-m", "gis_basin", "answer"])

    def _read(self) -> None:
        while self._process is not None and self._process.canReadLine():
            line = bytes(self._process.readLine())
            if not line.startswith(b"{") or self._asked is None:
                continue
            answer, question, self._asked = json.loads(line), self._asked, None
            outdated = question.slot and any(q.slot == question.slot for q in self._waiting)
            self._next()
            if outdated:
                continue
            if "error" in answer:
                question.failed(answer["error"])
            else:
                question.done(answer)

    def _ended(self, *_: Any) -> None:
        said = bytes(self._process.readAllStandardError()).decode(errors="replace").strip()
        self._fail(
            f"gis_basin stopped: {said.splitlines()[-1] if said else self._process.errorString()}"
        )

    def _fail(self, message: str) -> None:
        questions = [self._asked, *self._waiting] if self._asked else []
        self.stop()
        for question in questions:
            question.failed(message)
