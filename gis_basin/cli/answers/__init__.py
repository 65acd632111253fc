"""`gis-basin answer`: the hidden command behind the QGIS plugin's dock.

It reads a question from each line of its input, as JSON with the question's name under "ask", and
writes a line of JSON for each. It lives until its input ends, so packages load only once.
"""

import json
import sys
import traceback
import warnings
from typing import Any

from ...runtime.errors import InputError, require_choice


def answer() -> None:
    """Answer the QGIS plugin's questions, one line of JSON each."""
    for line in sys.stdin:
        print(json.dumps(_reply(line)), flush=True)


def _reply(line: str) -> dict[str, Any]:
    from . import dispersion, looking, places, stations

    asked = stations.station, stations.pick, dispersion.dispersion, dispersion.repick
    others = places.profile, places.export_place, looking.section, looking.surfaces, looking.voxet
    questions: dict[str, Any] = {one.__name__: one for one in (*asked, *others)}
    try:
        request = json.loads(line)
        require_choice("ask", name := request.pop("ask", None), questions)
        with warnings.catch_warnings(action="ignore"):
            return dict(questions[name](**request))
    except (InputError, OSError) as error:
        return {"error": str(error)}
    except Exception as error:  # the next question may fare better
        traceback.print_exc()
        return {"error": f"This failed unexpectedly: {error!r}"}
