import asyncio
import json
import math
import re
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.backend_bases import MouseEvent
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import tsbr
from tsbr import explore
from tsbr.report.window import Window

NAMES = ["hr", "theta", "sigma", "rho"]


def assert_is_the_analytic_band(explorer, trial):
    band = tsbr.band(trial, method="analytic", **explorer.values)
    assert explorer.band.lower == pytest.approx(band.lower)
    assert explorer.band.coverage == band.coverage


def click(ax, share):
    canvas = ax.figure.canvas
    x, y = ax.transAxes.transform((share, 0.5))
    for name in ("button_press_event", "button_release_event"):
        canvas.callbacks.process(name, MouseEvent(name, canvas, x, y, 1))


def test_it_starts_at_the_fit_and_refits_at_any_theta(trial):
    explorer = explore(trial)
    for theta in (None, 0.5):
        fit = tsbr.weibull_frailty(trial, theta=theta, engine="python")
        expected = [fit.hazard_ratio, fit.theta, fit.sigma, fit.rho]
        assert list(explorer.values.values()) == pytest.approx(expected, rel=1e-4)
        explorer.move(theta=0.5)
        explorer.refit()
    assert explore(trial, hr=0.9).values["hr"] == 0.9


def test_a_refused_move_changes_nothing(trial):
    explorer = explore(trial)
    before = dict(explorer.values)
    for message, values in {"no slider": {"beta": 1}, "positive": {"hr": -1}}.items():
        with pytest.raises(tsbr.InputError, match=message):
            explorer.move(**values)
    with pytest.raises(tsbr.InputError, match="one value of theta"):
        explore(trial, theta="0:2:1")
    assert explorer.values == before


def test_notebook_sliders_redraw_the_band(trial):
    pytest.importorskip("ipywidgets")
    explorer = explore(trial)
    picture, *rows, button = explorer.widget.children
    for name, row in zip(NAMES, rows, strict=True):
        slider, readout, _ = row.children
        before, drawn = dict(explorer.values), bytes(picture.value)
        slider.value = slider.max
        changed = {key for key in NAMES if explorer.values[key] != before[key]}
        assert changed == ({"rho", "sigma"} if name == "rho" else {name})
        assert explorer.values[name] > before[name]
        assert float(readout.value) == pytest.approx(explorer.values[name], rel=0.005)
        assert bytes(picture.value) != drawn
        assert_is_the_analytic_band(explorer, trial)
    poor = explorer.band.coverage
    button.click()
    assert explorer.band.coverage > poor
    explorer.move(hr=0.25)
    assert rows[0].children[0].value == math.log(0.25)
    explorer.move(hr=1000)  # Past the slider's end, which must not pull the value back.
    assert explorer.values["hr"] == 1000
    bundle = explorer._repr_mimebundle_()
    assert bundle["image/png"].startswith(b"\x89PNG")
    assert "application/vnd.jupyter.widget-view+json" in bundle


def test_window_sliders_follow_the_mouse(trial):
    explorer, figure = explore(trial), FigureCanvasAgg(Figure()).figure
    window = Window(explorer, figure)
    for name, slider in window.sliders.items():
        before = explorer.values[name]
        click(slider.ax, 0.02)
        assert explorer.values[name] < before
        assert f"CC {explorer.band.coverage:.3f}" in figure.axes[0].get_title("left")
        assert_is_the_analytic_band(explorer, trial)
    poor = explorer.band.coverage
    click(window.button.ax, 0.5)
    assert explorer.band.coverage > poor


def test_rho_turns_the_band_in_any_time_unit(trial):
    bands = []
    for unit in (1, 365):
        explorer = explore(tsbr.Trial(trial.time * unit, trial.event, trial.treated))
        window = Window(explorer, FigureCanvasAgg(Figure()).figure)
        click(window.sliders["rho"].ax, 0.8)
        bands.append(explorer.band.lower)
    assert np.abs(bands[0] - bands[1]).max() < 1e-3


def test_without_ipywidgets_it_says_what_to_install(trial, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with pytest.raises(tsbr.MissingComponentError, match="pip install ipywidgets"):
        explore(trial)._repr_mimebundle_()


def test_without_a_display_the_command_offers_the_browser(run, csv):
    status, _, err = run("explore", csv)
    assert status == 3
    assert "--port 8988" in err


def serve(csv, port):
    command = [sys.executable, "-um", "tsbr", "explore", csv, "--hr=0.3", f"--port={port}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, **pipes)


@pytest.mark.skipif(sys.platform == "win32", reason="stops the server with SIGINT")
def test_the_served_page_moves_the_band_and_a_taken_port_is_refused(csv):
    websocket = pytest.importorskip("tornado.websocket")

    async def drag(port):
        connection = await websocket.websocket_connect(f"ws://127.0.0.1:{port}/1/ws")
        # The right end of the HR slider, in pixels from the top left.
        where = {"x": 420, "y": 519, "button": 0, "buttons": 1, "modifiers": [], "guiEvent": {}}
        for kind in ("button_press", "button_release", "draw"):
            await connection.write_message(json.dumps({"type": kind, **where}))
        while isinstance(await connection.read_message(), str):
            pass  # The new picture comes as bytes.
        connection.close()
        await connection.read_message()

    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with serve(csv, port) as refused:
            assert f"Port {port} is in use" in refused.communicate(timeout=120)[1]
        assert refused.returncode == 2
    with serve(csv, port) as server:
        try:
            assert any(f"127.0.0.1:{port}" in line for line in server.stdout)
            asyncio.run(asyncio.wait_for(drag(port), 120))
            server.send_signal(signal.SIGINT)
            out, err = server.communicate(timeout=120)
        finally:
            server.kill()
    assert server.returncode == 0, err
    assert float(re.search(r"--hr (\S+)", out)[1]) > 0.6
