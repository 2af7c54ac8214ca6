"""WebPlotDigitizer's projects: the JSON of versions 3 to 5, alone or in its tar archive."""

import io
import json
import re
import tarfile
from typing import Any

from tsbr.data.files.source import Source, damage, require_bytes
from tsbr.errors import InputError

_TAR_MARK = slice(257, 262)


def is_project(file: Source) -> bool:
    return bool(re.search(rb'"(datasetColl|dataSeries)"\s*:', file.data))


def datasets(file: Source) -> list[tuple[str, list[Any]]]:
    """Each dataset's name and its (x, y) points, on the figure's axes."""
    with damage(file.name, "a WebPlotDigitizer project"):
        project = json.loads(_json(file))
        found = project["wpd"]["dataSeries"] if "wpd" in project else project["datasetColl"]
        points = [(str(one["name"]), [p.get("value") or () for p in one["data"]]) for one in found]
        for name, pairs in points:
            if any(len(pair) != 2 for pair in pairs):
                raise InputError(
                    f"Dataset {name!r} of {file.name} has points without an x and a y. In "
                    "WebPlotDigitizer, calibrate 2D (X-Y) axes for it, and export it again."
                )
    names = [name for name, pairs in points if pairs]
    if len(set(names)) < len(names):
        raise InputError(f"Two datasets of {file.name} have one name. Name each after its arm.")
    return points


def _json(file: Source) -> bytes:
    if file.data[_TAR_MARK] != b"ustar":
        return file.data
    with tarfile.open(fileobj=io.BytesIO(file.data)) as archive:
        member = next(m for m in archive if m.name.rpartition("/")[2] == "wpd.json")
        require_bytes(file.name, member.size)
        return (archive.extractfile(member) or io.BytesIO()).read()
