"""Measured curves from other programs: dinver targets, Geopsy H/V curves and tables.

- **A table** has `frequency` or `period`, with `velocity`, `slowness`, `ellipticity` or `hv`. The
  deviation may be absolute, in per cent, logarithmic, or a lower and an upper bound. The wave, the
  mode and group velocity are read from columns, from the velocity's title, or from a line above
  the header. Without a header, the columns are frequency, velocity and standard deviation, or
  Geopsy's frequency, slowness and spread. An H/V curve from Grilla or hvsrpy is such a table.
- **A dinver `.target`** of Geopsy 2 or 3 gives its selected dispersion curves, ellipticity curves
  and peak, without their weights. Only dispersion targets have been checked against real files.
  XML entities are refused.
- **Text from gpdc and gpell** gives every mode of one layered model. It does not say whether a
  slowness is of phase or of group, and phase is taken.
- **A Geopsy `.hv`** is read and written. The window length comes from the `.log` beside it.
- **A Geopsy `.max`** is refused, since it holds a pick for every window and no curve.
"""

import gzip
import io
import tarfile
import zlib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from ..layers.wave_curves import over_frequency
from ..runtime.errors import InputError, error_context, require_choice, warn
from ..runtime.limits import require_limits
from .curve_tables import geopsy_curves, relative_error, table_curves
from .files import PathLike, decoded, existing, read_bytes, read_text
from .geopsy import read_hv
from .sizes import MAX_TEXT, MB, within
from .store import load
from .tables import SHEET_SUFFIXES, read_raw_table


def read_curves(
    path: PathLike, *, sheet: str | None = None, decimal: str | None = None
) -> list[xr.Dataset]:
    r"""Read the curves in a dinver .target, a Geopsy .hv, gpdc's text, a stored .nc or a table.

    A table has the column `frequency` or `period`, and one of `velocity`, `slowness`,
    `ellipticity` and `hv`. It may have `std` or `log_std`, `wave` and `mode`. Without a header it
    is frequency, velocity and std; or as Geopsy writes it, frequency, slowness in s/m, and either
    its standard deviation or a factor above 1.

    Args:
        path: The file.
        sheet: As in `read_table`.
        decimal: As in `read_table`.

    Returns:
        A list of curves over `frequency`, in SI units, which `invert` takes.

    Examples:
        >>> _ = Path("site.csv").write_text("frequency,velocity (km/s)\n2,0.6\n5,0.3\n10,0.2\n")
        >>> gb.read_curves("site.csv")[0].velocity.values.tolist()
        [600.0, 300.0, 200.0]
    """
    path = existing(path)
    suffix = path.suffix.lower()
    if suffix in (".target", ".hv", ".nc") and (sheet or decimal):
        raise InputError(f"sheet and decimal would be ignored for a file like {path.name}.")
    if suffix == ".target":
        data = read_bytes(within(path, MAX_TEXT))
        with error_context(path.name):
            curves = _targets(_contents(data))
    elif suffix in (".hv", ".nc"):
        curves = [read_hv(path) if suffix == ".hv" else load(path)]
    else:
        text = "" if suffix in SHEET_SUFFIXES else read_text(within(path, MAX_TEXT))
        curves = geopsy_curves(text, path.name) or table_curves(
            read_raw_table(path, sheet=sheet, encoding=None, decimal=decimal)
        )
    if not curves or not isinstance(curves[0], xr.Dataset):
        raise InputError(f"{path.name} holds no curve that is selected and valid.")
    return [curve.assign_attrs(source=Path(path).name) for curve in curves]


def _contents(data: bytes) -> ElementTree.Element:
    try:
        if data.startswith(b"\x1f\x8b"):
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_TEXT + 1)
        if len(data) > MAX_TEXT:
            raise InputError(f"it unpacks to over {MAX_TEXT // MB} MB, which no target does.")
        with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
            member = next(item for item in archive if item.isfile() and item.name.endswith(".xml"))
            raw = (archive.extractfile(member) or io.BytesIO()).read(MAX_TEXT)
        text = decoded(raw)
        if "<!ENTITY" in text:
            raise InputError("it declares XML entities, which no target does.")
        return ElementTree.fromstring(text.rstrip("\0").strip())
    except (
        *(tarfile.TarError, zlib.error, EOFError, OSError),
        *(StopIteration, ElementTree.ParseError),
    ) as error:
        raise InputError("this is no dinver target, which is a tar archive of XML.") from error


def _targets(root: ElementTree.Element) -> list[xr.Dataset]:
    curves = []
    for target in root.iterfind(".//TargetList/*"):
        if target.findtext(".//selected", "").strip() != "true":
            continue
        kind = target.get("type", target.tag)
        logarithmic = "Log" in target.findtext(".//misfitType", "")
        if kind == "ellipticity peak":
            value = next((item for item in target.iter() if item.find("mean") is not None), target)
            f0, std = _figures(value, "mean", "stddev")
            curves.append(
                xr.Dataset({"f0": f0, "f0_std": f0 * np.log(std) if logarithmic else std})
            )
        elif kind in ("dispersion", "ellipticity"):
            found = (_modal(curve, kind, logarithmic) for curve in target.iter("ModalCurve"))
            curves += [curve for curve in found if curve is not None]
        else:
            warn(f"The target '{kind}' cannot be inverted here, and is left out.")
    return curves


def _figures(element: ElementTree.Element, *tags: str) -> list[float]:
    try:
        values = [float(element.findtext(tag, "")) for tag in tags]
    except ValueError:
        values = [np.nan]
    if not np.isfinite(values).all():
        raise InputError(f"a <{element.tag}> lacks a number for {' or '.join(tags)}.")
    return values


def _modal(curve: ElementTree.Element, kind: str, logarithmic: bool) -> xr.Dataset | None:
    points = [
        _figures(point, "x", "mean", "stddev")
        for point in curve
        if point.tag.endswith("Point") and point.findtext("valid", "true").strip() == "true"
    ]
    modes = curve.findall("Mode")
    if not points or curve.findtext("enabled", "true").strip() != "true":
        return None
    if len(modes) != 1:
        raise InputError(f"the curve '{curve.findtext('name')}' needs one mode, not {len(modes)}.")
    frequency, mean, spread = np.array(sorted(points)).T
    (index,) = _figures(modes[0], "index")
    if not (index >= 0 and index.is_integer() and (frequency > 0).all() and (spread >= 0).all()):
        raise InputError("a curve has a negative mode, frequency or deviation.")
    require_limits(mode=int(index))
    attrs: dict = {"mode": int(index)}
    if kind == "ellipticity":
        warn(
            "dinver versions store ellipticity differently. It is read as a plain ratio here. "
            "Check the curve's plot."
        )
        mean = np.abs(mean)
        error = np.log(np.maximum(spread, 1)) if logarithmic else spread / mean
        return over_frequency(frequency, attrs, ellipticity=mean, log_std=error)
    wave = modes[0].findtext("polarization") or modes[0].findtext("polarisation", "Rayleigh")
    speed = modes[0].findtext("slowness", "Phase")
    attrs |= {"wave": wave.strip().lower(), "velocity": speed.strip().lower()}
    require_choice("A polarization", attrs["wave"], ("rayleigh", "love"))
    if not (mean > 0).all():
        raise InputError("a slowness is not positive.")
    return over_frequency(
        frequency, attrs, velocity=1 / mean, std=relative_error(mean, spread) / mean
    )
