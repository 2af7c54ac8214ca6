import base64
import html
import os
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import tsbr
from tsbr.analysis.text.methods import methods_paragraph
from tsbr.errors import Notice, quietly
from tsbr.report.repeat import python_call

LABELS = ("<img src=x onerror=document.title=1>", "$1 & $2 </title>治療")
ORDER = "summary sensitivity verdict checks plots bands data methods repeat "
ORDER += "estimates gamma warnings crosscheck"
FAST = ("--engine", "python", "--jobs", "1")


def section(page, name):
    found = re.search(rf'<section id="{name}">(.*?)</section>', page, re.S)[1]
    return " ".join(html.unescape(re.sub("<.*?>", " ", found, flags=re.S)).split())


def comparison(**row):
    row = {"model": "cox", "quantity": "log_hr", "python": -0.5, "r": None, "tolerance": 1e-6} | row
    return {"rows": [row], "skipped": {"zph": "Too few."}, "versions": {"R": "4.2.2"}}


@pytest.fixture(scope="module")
def written(relabel, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    replace(
        relabel(*LABELS),
        warnings=(Notice("odd", LABELS[0]),),
        reading={"Source": "caf\udce9.csv", "Time": LABELS[0]},
        crosscheck=comparison(agree=False, outcome="disagree"),
    ).report(path)
    return path


def test_the_page_has_the_analysis_in_order(written, analysis):
    page = written.read_text("utf-8")
    assert re.findall(r'<section id="(\w+)"', page) == ORDER.split()
    assert analysis.verdict.message.replace("theta", "θ") in section(page, "verdict")
    for row in analysis.estimates:
        assert f"{row.label} {row.hazard_ratio:.3f}" in section(page, "estimates")
    shown, appendix = page.split('<details id="appendix">')
    for words in ("do not quote", "Allowed", "left to bound", "conditional"):
        assert (words in shown, words in appendix) == (False, True)
    assert 'id="survival-plot"' in page.split("</section>")[0]
    checked = section(page, "crosscheck")
    assert "DISAGREE on 1 of 1" in checked
    assert "cox log_hr -0.500000 - 1e-06 disagree" in checked
    assert "zph is not compared : Too few." in checked
    assert f"{LABELS[1]} : 246 subjects, 94 events" in section(page, "data")
    assert f"tsbr {tsbr.__version__}" in section(page, "repeat")


def test_it_fetches_nothing_and_its_figures_keep_the_labels_as_text(written):
    page = written.read_text("utf-8")
    assert not re.search(r"<script|<link|href=|url\(|@import", page)
    sources = re.findall(r'<img src="(.*?)"', page)
    assert len(sources) == page.count("<img") == 6
    contents = [base64.b64decode(s.removeprefix("data:image/svg+xml;base64,")) for s in sources]
    texts = [
        node.text for c in contents for node in ElementTree.fromstring(c).iterfind(".//{*}text")
    ]
    assert f"{LABELS[1]} (treated)" in texts


@pytest.fixture
def chromium(tmp_path):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("chromium is not on PATH")
    flags = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
        *("--disable-background-networking", "--disable-component-update"),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path / 'profile'}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ]

    def chromium(page, *options):
        command = [program, *flags, *options, page.as_uri()]
        return subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()

    return chromium


def test_a_browser_shows_it_on_a_phone_and_prints_it(written, chromium, tmp_path):
    chromium(written, f"--print-to-pdf={tmp_path / 'report.pdf'}")
    assert 3 <= len(re.findall(rb"/Type /Page\b", (tmp_path / "report.pdf").read_bytes())) <= 8

    # The page's own policy forbids scripts, so the probe runs in a copy that allows one.
    probe = """<script>onload = () => document.body.dataset.seen = [
        [...document.images].map(image => image.naturalWidth > 0),
        document.documentElement.scrollWidth <= innerWidth,
        document.querySelector("h1").innerText,
    ].join("|")</script>"""
    page = written.read_text("utf-8").replace("img-src", "script-src 'unsafe-inline'; img-src")
    (tmp_path / "probed.html").write_text(page + probe, "utf-8")
    dom = chromium(tmp_path / "probed.html", "--dump-dom", "--window-size=420,800")
    seen = html.unescape(re.search('data-seen="(.*?)"', dom)[1])
    assert seen == f"{'true,' * 5}true|true|{LABELS[1]} against {LABELS[0]}"
    assert "<title>tsbr: " in dom


def test_the_python_call_repeats_a_seeded_analysis():
    trial = tsbr.simulate_trial(60, hr=0.5, sigma=0.2, rho=2, censoring="uniform:10", rng=1)
    options = {"censoring": "mixture", "assumed_theta": [0, 0.5, 4], "replicates": 50}
    with quietly():
        first = tsbr.analyze(trial, engine="python", **options)
        again = eval(python_call(first), {"tsbr": tsbr, "trial": trial})
    assert again.settings["seed"] == first.settings["seed"]
    assert again.settings["times"] == pytest.approx(first.settings["times"], rel=1e-12)
    assert again.settings["censoring"] == first.settings["censoring"]
    assert [row.theta for row in again.sensitivity] == [0, 0.5, 4]
    ratios = [[row.hazard_ratio for row in run.estimates] for run in (first, again)]
    assert ratios[1] == pytest.approx(ratios[0])
    recovered = replace(first, verdict=replace(first.verdict, code="recovered"))
    assert "range of 50 simulated" in methods_paragraph(recovered)
    assert "with probability" in methods_paragraph(recovered)


def test_the_methods_follow_the_verdict_and_the_options(analysis):
    text = methods_paragraph(analysis)
    for phrase in ("Cox model adjusted for age, meno", "of up to 4.48 per", "we report none"):
        assert phrase in text
    assert "in R" not in text
    recovered = replace(analysis, verdict=replace(analysis.verdict, code="recovered"))
    assert "by the Tightest Survival Band" in methods_paragraph(recovered)


def test_the_command_in_the_report_repeats_the_run(run, csv, monkeypatch):
    options = (
        "--control",
        "control",
        "--replicates",
        "20",
        "--where",
        "event=0",
        "--where",
        "event=1",
    )
    saved, page = csv.with_name("a.json"), csv.with_name("out.html")
    first = run("analyze", csv, *options, *FAST, "--report", page, "--save", saved)
    assert (first.status, first.err.splitlines()[-1]) == (0, f"Wrote the report to {page}")
    text = page.read_text("utf-8")
    assert csv.parent.name not in text
    times = [f"{time:.6f}"[:-1] for time in tsbr.read_trial(csv).time]
    assert sum(time in text for time in times) <= 1

    words = shlex.split(html.unescape(re.search("<pre>(.*?)</pre>", text)[1]))
    assert words[:3] == ["tsbr", "analyze", csv.name]
    assert words.count("--where") == 2
    assert not {"--jobs", "--save"} & set(words)
    monkeypatch.chdir(csv.parent)
    assert run(*words[1:]).out == first.out
    assert page.read_text("utf-8") == text


def test_the_report_never_replaces_the_input(run, csv):
    before = csv.read_bytes()
    status, _, err = run("analyze", csv, "--report", csv)
    assert (status, csv.read_bytes()) == (2, before)
    assert "is the input file" in err


def test_the_demo_writes_its_report_in_the_working_folder(run, analysis, tmp_path, monkeypatch):
    monkeypatch.setattr("tsbr.analysis.analyze.analyze", lambda *_, **__: analysis)
    monkeypatch.chdir(tmp_path)
    status, out, err = run("demo", "--json")
    assert (status, out[0], "tsbr-demo.html" in err) == (0, "{", True)
    assert (tmp_path / "tsbr-demo-band.png").read_bytes().startswith(b"\x89PNG")
    assert "Tightest Survival Band" in err
    assert "<pre>tsbr demo</pre>" in (tmp_path / "tsbr-demo.html").read_text("utf-8")
    status, out, err = run("demo", "--report", "missing/demo.html")
    assert (status, "Plausible range" in out, "folder does not exist" in err) == (2, True, True)


def test_a_result_of_the_first_release_still_makes_a_report(tmp_path):
    saved = tsbr.load(Path(__file__).parents[1] / "analysis" / "analysis_schema_1.json")
    saved.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "hazard ratio 0.557 (95% interval 0.361 to 0.859)" in section(page, "summary")
    assert "An earlier release" in section(page, "summary")
    assert "covariates=[]" in section(page, "repeat")
