"""The Python call that repeats an analysis, from its saved settings."""

import json

import numpy as np

from tsbr.analysis.result import Analysis
from tsbr.errors import InputError
from tsbr.model.censoring import parse_censoring
from tsbr.tsb.grid.ranges import parse_range


def python_call(analysis: Analysis) -> str:
    """Every option is spelled out, so that a later release's defaults cannot change it."""
    settings, thetas = analysis.settings, analysis.settings["assumed_theta"]
    names = ("strata", "covariates", "ties", "max_theta", "margin", "factor")
    model = {name: settings[name] for name in names}
    options = model | {
        "level": analysis.level,
        "rmst": settings.get("rmst"),
        "method": settings["method"],
        "replicates": settings["replicates"],
        "censoring": settings["censoring"],
        "times": _as_range(settings["times"]),
        "assumed_theta": thetas and _as_range(thetas),
        "engine": "python" if settings["engine"] == "python" else "auto",
        "rng": settings["seed"],
    }
    lines = {name: f"{json.dumps(v)}," for name, v in options.items() if v is not None}
    if not _names_a_law(settings["censoring"]):
        # Such a law holds patients' own times, which a report must not.
        lines["censoring"] = f"censoring,  # your own law, as before: {settings['censoring']}"
    arguments = "".join(f"    {name}={text}\n" for name, text in lines.items())
    return f"tsbr.analyze(\n    trial,  # read as described above\n{arguments})"


def _names_a_law(text: str) -> bool:
    try:
        return text == "km" or parse_censoring(text) is not None
    except InputError:
        return False


def _as_range(values: list[float]) -> str | list[float]:
    """LOW:HIGH:STEP where that gives these values back; otherwise the values."""
    if len(values) < 3:
        return values
    low, high = values[0], values[-1]
    text = f"{low:.14g}:{high:.14g}:{(high - low) / (len(values) - 1):.14g}"
    again = parse_range("times", text)
    same = len(again) == len(values) and np.allclose(again, values, rtol=1e-12, atol=0)
    return text if same else values
