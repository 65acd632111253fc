"""The dialog itself. Each change is looked at anew by a dry run, and only Run writes the study."""

from __future__ import annotations

import copy
import time
from dataclasses import replace
from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsProject
from qgis.PyQt.QtCore import Qt, QTimer, QUrl
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QDialog
from qgis.utils import iface

from .. import results, runs
from ..child import Cancelled, Failure
from . import sources
from .countdown import Countdown
from .form import Form
from .job import Event, Job
from .outline import HINT, OutlineTool, drawn_outline
from .panels import BAD, GOOD, STEP_3D, WARY
from .request import PROJECT, Request
from .wording import duration, remedy, reworded

_START = "Choose a folder of field data, layers, or both. To open a study, choose its folder."


class StudyDialog(QDialog):
    def __init__(self) -> None:
        super().__init__(iface.mainWindow())
        self.setWindowTitle("New study")
        self.setWindowFlag(Qt.WindowType.WindowMaximizeButtonHint)
        self.resize(1120, 820)
        self.form = form = Form(self)
        self.request = Request()
        self.survey: dict[str, Any] | None = None  # None while it is not of the request
        self.job: Job | None = None
        self.running = self._wants_run = self._begun = False
        self._adopted_crs, self._stage = "", ""
        self._out: Path | None = None
        self._countdown: Countdown | None = None
        self.outline = OutlineTool(self._drawn)
        self._settled = QTimer(self, singleShot=True, interval=400)
        self._settled.timeout.connect(self.look)
        self._clock = QTimer(self, interval=500)
        self._clock.timeout.connect(self._show_progress)
        form.data.chosen.connect(self._choose_data)
        form.layers.checkedItemsChanged.connect(lambda _: self._choose_layers())
        form.study.chosen.connect(self._choose_study)
        form.files.corrected.connect(self._changed)
        form.settings.changed.connect(self._changed)
        actions = {"again": self._look_again, "reset": self._reset, "report": self._open_report}
        actions.update(run=self.run, cancel=self.cancel, close=self.close, outline=self._draw)
        for name, action in actions.items():
            form.buttons[name].clicked.connect(lambda _=False, action=action: action())
        project = QgsProject.instance()
        self._connections = [
            (project.cleared, self._forget),
            (project.legendLayersAdded, self._list_layers),
            (project.layersRemoved, self._list_layers),
        ]
        for signal, slot in self._connections:
            signal.connect(slot)

    def present(self) -> None:
        """Show the dialog, with the present state of its study or of the QGIS project's last."""
        if not self.running and not self.isVisible():
            study = results.last_study()
            self._take(
                Request.of_study(study) if study and not self.request.study else self.request
            )
        self.show()
        self.raise_()
        self.form.data.lineEdit().setFocus()

    def hideEvent(self, event: Any) -> None:
        if not self.running and not event.spontaneous():  # a run goes on, and loads its results
            self._drop_job()
            self.form.preview.show_survey({})  # which closes the files

    def shut_down(self) -> None:
        for signal, slot in self._connections:
            signal.disconnect(slot)
        self._drop_job()
        self.outline.stop()
        self.close()
        self.deleteLater()

    def _forget(self) -> None:
        if not self.running:
            self._take(Request())

    def _list_layers(self, *_: Any) -> None:
        QTimer.singleShot(0, self._show_layers)  # once the legend has them

    def _show_layers(self) -> None:
        self.form.layers.show_layers(list(self.request.layers))

    # What the user chooses

    def _choose_data(self) -> None:
        folder, request = self.form.data.path(), self.request
        folder = folder if folder and folder.name else None
        if folder and (folder / PROJECT).is_file():
            self._take(Request.of_study(folder))
            return
        study = self._unused_study() or (folder and self._beside(folder))
        if study and (study / PROJECT).is_file():
            self._take(Request.of_study(study))
        elif request.layers and not (folder and request.folder):  # it joins or leaves the layers
            request.folder = str(folder or "")
            self._take(request)
        else:
            layers = {} if request.exists else dict.fromkeys(request.layers, "")
            self._take(Request(study, str(folder or ""), layers))

    @staticmethod
    def _beside(folder: Path) -> Path:
        return folder.with_name(f"{folder.name} study")

    def _unused_study(self) -> Path | None:
        """The study's folder, if the user chose it and it holds no study yet."""
        study, folder = self.request.study, self.request.folder
        if study is None or self.request.exists:
            return None
        return None if folder and study == self._beside(Path(folder)) else study

    def _choose_layers(self) -> None:
        """A layer that the study had in another QGIS project stays, as it cannot be unticked."""
        request, loaded = self.request, QgsProject.instance().mapLayers()
        ticked = [str(own) for own in self.form.layers.checkedItemsData()]
        for key in [own for own in request.layers if own in loaded and own not in ticked]:
            request.forget_file(request.layers.pop(key))
        request.layers.update({key: "" for key in ticked if key not in request.layers})
        request.study = request.study or sources.free_folder()
        self._take(request, at_once=False)

    def _choose_study(self) -> None:
        study = self.form.study.path()
        if study and (study / PROJECT).is_file():
            self._take(Request.of_study(study))
        else:
            self.request.study = study
            self._copy_anew()
            self._take(self.request)

    def _copy_anew(self) -> None:
        loaded = QgsProject.instance().mapLayers()
        self.request.layers.update({own: "" for own in self.request.layers if own in loaded})

    def _look_again(self) -> None:
        self._copy_anew()  # so that edits count
        self.look()

    def _reset(self) -> None:
        self.request.roles, self.request.columns, self.request.units = {}, {}, {}
        self.look()

    def _draw(self) -> None:
        if not (self.request.has_data or self.request.exists):
            self._idle(_START, BAD)
            return
        self.form.say(HINT)
        if self.outline.start(self.form.preview) is not self.form.preview:
            self.hide()

    def _drawn(self, points: list[Any], crs: Any) -> None:
        self.show()
        try:
            layer = drawn_outline(points, crs, self.request.project.parent)
        except (Failure, OSError) as error:
            self._idle(str(error), BAD)
        else:
            self.request.take_outline(layer.id(), layer.source())
            self._take(self.request)

    def _take(self, request: Request, at_once: bool = True) -> None:
        self.request, self._out, self._wants_run = request, None, False
        self.form.show_request(request, layers=at_once)
        self._changed()
        if at_once:
            self.look()

    def _changed(self) -> None:
        self._drop_job()
        self.survey = None
        self._settled.start()

    # Looking at it

    def look(self) -> None:
        self._drop_job()
        self.survey, request, form = None, self.request, self.form
        form.steps.show_names([])
        form.settings.time_3d.clear()
        if not (request.has_data or request.exists):
            self._idle(_START)
            return
        if request.study is None:
            self._idle("Choose a folder for the study.", BAD)
            return
        try:
            self._copy_layers(request.study)
        except Failure as error:
            self._idle(str(error), BAD)
            return
        command = "init", ["--estimate", *request.arguments()]
        form.say("Looking at the files…", busy=True)
        self._start(self._hear_plan, lambda job: job.command(*command), self._looked, self._refused)

    def _copy_layers(self, study: Path) -> None:
        files, loaded = self.request.layers, QgsProject.instance().mapLayers()
        new = [key for key, file in files.items() if not file and key in loaded]
        files.update(zip(new, sources.layer_files(new, study, list(files.values()))))

    def _hear_plan(self, event: Event) -> None:
        if "survey" in event:
            self._surveyed(event["survey"])
        elif "step" in event:
            self._out = Path(event["out"])
            self.form.steps.show_planned(event)
            if event["step"] == STEP_3D:
                self.form.settings.show_time(event)

    def _surveyed(self, survey: dict[str, Any]) -> None:
        if not self.request.is_seen:
            self.request.take_in(survey["stated"])
            if survey["stated"] and (self.request.has_data or self.request.typed):
                self.look()
                return
        lacking = [one for one in survey["questions"] if one["setting"] == "crs"]
        if lacking and not self.request.crs and (crs := sources.project_crs()):
            self.request.crs = self._adopted_crs = crs
            self.form.settings.show_crs()
            self.look()
            return
        if self.request.crs and self.request.crs == self._adopted_crs:
            name = QgsProject.instance().crs().userFriendlyIdentifier()
            text = f"Files that state no CRS are read in that of the QGIS project, {name}."
            survey["choices"].insert(0, {"text": text, "flag": "", "setting": "crs", "file": ""})
        self.survey = survey
        self.form.show_survey(survey, self.request)
        if survey["steps"] and self._wants_run:
            self.run()
        elif survey["steps"]:
            self.form.say("Check what each file is, then press Run. Timing the steps…", busy=True)

    def _looked(self, _: Event) -> None:
        steps, request = self.form.steps, self.request
        pending = [name for name, seconds in steps.seconds.items() if seconds != 0]
        if steps.stale:
            text = f"Stale: {', '.join(steps.stale)}. Press Run to bring the study up to date."
        elif pending:
            text = f"Check what each file is, then press Run: {len(pending)} steps are to be run."
        else:
            text = "Every step is up to date. Run loads the results."
        self._idle(text, WARY if steps.stale else "")
        if request.has_data and not request.with_3d:
            self._time_3d()

    def _time_3d(self) -> None:
        label = self.form.settings.time_3d

        def hear(event: Event) -> None:
            if event.get("step") == STEP_3D:
                self.form.settings.show_time(event)
                self._drop_job()

        def failed(message: Any) -> None:
            self.job = None
            label.setText(reworded(message) if isinstance(message, str) else "")

        label.setText("Its time is being predicted…")
        arguments = ["--estimate", *replace(self.request, with_3d=True).arguments()]
        self._start(hear, lambda job: job.command("init", arguments), failed, failed)

    def _refused(self, message: str) -> None:
        if self.survey is None and not any(self._corrections()):
            self.form.show_survey({}, self.request)
        if self.survey and self.survey["questions"] and "Please answer" in message:
            first = self.survey["questions"][0]
            message = f"{first['text']} {remedy(first, asked=True)}"
        self._idle(reworded(message), BAD)

    def _corrections(self) -> tuple[Any, ...]:
        request = self.request
        return request.roles, request.columns, request.units, request.settings

    # Running it

    def run(self) -> None:
        for field in (self.form.data, self.form.study, self.form.settings):
            field.commit()
        self._wants_run = True
        if not (self.survey and self.survey["steps"] and self.request.is_seen):
            if self.job is None or self.survey:
                self.look()
            return  # until the survey is known
        self._drop_job()
        request, text = copy.deepcopy(self.request), self.survey["project_file"]
        if problem := runs.release(str(request.project)):
            self._idle(problem, BAD)
            return
        self.request.typed.clear()

        def work(job: Job) -> Event:
            try:
                if _text_of(request.project) != text:
                    job.command("init", request.arguments())
                request.save()
                return job.command("run", ["--", str(request.project)])
            except OSError as error:
                raise Failure(f"{error}. Choose a study folder that can be written.") from error

        self.running, self._wants_run, self._begun = True, False, False
        self._stage, self._countdown = "Starting", None
        self.form.show_running(True)
        self.form.notes.show_survey(self.survey or {})
        self._clock.start()
        self._show_progress()
        self._start(self._hear_run, work, self._finished, self._stopped)

    def cancel(self) -> None:
        if self.running and self.job:
            self.job.cancel()
            self._stage = "Stopping"
        else:
            self._drop_job()
            self._idle("Cancelled. Press Look again, or Run.")

    def _hear_run(self, event: Event) -> None:
        steps = self.form.steps
        if "step" in event:
            steps.show_done(event)
            self.form.notes.add(event["step"], event["notes"])
        elif "note" in event:
            self.form.notes.add("", [event["note"]])
        elif "progress" in event and not (self.job and self.job.cancelled):
            name = event["message"].partition(":")[0]
            if name in steps.rows and not self._begun:
                self._begun = True
                self._countdown = Countdown(dict(steps.seconds), time.monotonic())
            if self._countdown:
                self._countdown.advance(event["progress"], time.monotonic())
            steps.show_running(name)
            self._stage = event["message"].rstrip(".")

    def _show_progress(self) -> None:
        self.form.say(f"{self._stage}…", busy=True)
        if self._countdown:
            fraction, seconds, sure = self._countdown.forecast(time.monotonic())
            text = f"{'About' if sure else 'At least'} {duration(seconds)} left"
            self.form.show_progress(fraction, text)

    def _finished(self, event: Event) -> None:
        self._out, project = Path(event["out"]), self.request.project
        self._idle(
            "Done. The maps are in the Layers panel, and their print layouts in basin.qgz.", GOOD
        )
        if not self.form.settings.time_3d.text().startswith("About"):
            self.form.settings.time_3d.clear()
        runs.show(self._out, True, {"project": str(project)})
        results.keep_study(project.parent)
        if not self.isVisible():
            iface.messageBar().pushSuccess("GIS Basin", f"{project.parent.name} is done.")

    def _stopped(self, message: str) -> None:
        runs.reopen()
        cancelled = message == str(Cancelled())
        if cancelled and self._begun:  # before that, the folder may be another run's
            runs.sweep(self._out or self.request.project.with_name("results"))
        self.form.steps.show_stopped()
        if cancelled:
            self._idle("Cancelled. Run goes on from the last finished step.")
        else:
            self._idle(reworded(message), BAD)
            self.show()

    def _open_report(self) -> None:
        if self._out:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self._out / "report.html")))

    # Jobs

    def _start(self, hear: Callable, work: Callable, done: Callable, failed: Callable) -> None:
        try:
            self.job = Job(hear)
        except Failure as error:
            self._idle(str(error), BAD)
        else:
            self.job.start(work, done, failed)

    def _drop_job(self) -> None:
        self._settled.stop()
        if self.job:
            self.job.drop()
        self.job = None

    def _idle(self, text: str, colour: str = "") -> None:
        self.job, self.running, self._wants_run = None, False, False
        self._clock.stop()
        self.form.show_running(False)
        self.form.say(text, colour)
        reported = self._out is not None and (self._out / "report.html").is_file()
        self.form.buttons["report"].setEnabled(reported)


def _text_of(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace") if path.is_file() else ""
