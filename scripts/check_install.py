"""Install tsbr into a clean environment outside the checkout, and use it there.

First from a built wheel, without rpy2 and then with it; then from the last commit, by git URL.
"""

import json
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

from environment import ROOT, provide_rpy2, r_version

SAVE_TRIAL = "import tsbr; tsbr.datasets.gbsg().to_frame().to_csv('trial.csv', index=False)"
CROSSCHECK = ("crosscheck", "trial.csv", "--control", "no tamoxifen", "--json")


def check(folder: Path) -> None:
    python, tsbr = (folder / "venv" / "bin" / name for name in ("python", "tsbr"))

    def run(*command: object, status: int = 0) -> str:
        words = [str(word) for word in command]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
        if done.returncode != status:
            sys.exit(f"{words} gave {done.returncode}, not {status}:\n{done.stdout}{done.stderr}")
        return done.stdout

    def demo(engine: str) -> None:
        (folder / "tsbr-demo.html").unlink(missing_ok=True)
        result = json.loads(run(tsbr, "demo", "--json"))
        found = result["settings"]["engine"], result["verdict"]["code"]
        if found != (engine, "baseline-driven") or not (folder / "tsbr-demo.html").exists():
            sys.exit(f"The demo gave {found}, or wrote no report; expected the engine {engine}.")

    run(sys.executable, "-m", "pip", "wheel", "--no-deps", "-w", folder, ROOT)
    run(sys.executable, "-m", "venv", "venv")
    run(python, "-m", "pip", "install", "--no-compile", *folder.glob("tsbr-*.whl"))
    run(python, "-c", SAVE_TRIAL)
    demo("python")
    run(tsbr, *CROSSCHECK, status=3)
    run(tsbr, "validate", "--report", "validation.html")
    print("The wheel works without rpy2.", flush=True)

    rules = runpy.run_path(str(ROOT / "tsbr" / "r" / "requirements.py"))
    if not provide_rpy2(python, rules["rpy2_for"](r_version()), rules["RPY2_PACKAGES"]):
        sys.exit("pip could not install rpy2.")
    run(tsbr, *CROSSCHECK)
    print("The wheel works with rpy2.", flush=True)

    r_package = json.loads(run(tsbr, "doctor", "--json"))["r_package"]
    run("R", "CMD", "INSTALL", "--no-byte-compile", f"--library={folder}", r_package)
    run("Rscript", "-e", "library(tsbr, lib.loc = '.'); stopifnot(is.function(tsbr_analyze))")
    print("The R package installs from the wheel.", flush=True)

    if not (ROOT / ".git").exists():
        print("This is not a git checkout, so the git URL is not checked.")
        return
    run(python, "-m", "pip", "install", "--force-reinstall", "--no-deps", f"git+{ROOT.as_uri()}")
    demo("r")
    run(tsbr, *CROSSCHECK)
    print("The git URL works.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        check(Path(scratch))
