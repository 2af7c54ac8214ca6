"""Which rpy2 suits which R, and how to get R.

The set-up script runs this file before anything is installed: keep to the standard library.
"""

import re
import shutil
import sys

RPY2_PACKAGES = ("rpy2", "rpy2-rinterface", "rpy2-robjects")


def version_numbers(version: str) -> tuple[int, ...]:
    """The numbers in a version such as "3.5-3"."""
    return tuple(int(part) for part in re.findall(r"\d+", version))


def rpy2_for(r_version: str) -> str:
    """The pip requirement. rpy2 3.6.7 and later install on an older R, then fail at import.

    Examples
    --------
    >>> rpy2_for("4.2.2"), rpy2_for("4.5.0")
    ('rpy2==3.5.17', 'rpy2>=3.6')
    """
    return "rpy2>=3.6" if version_numbers(r_version) >= (4, 5) else "rpy2==3.5.17"


def how_to_get_r() -> str:
    """A command where the platform has one, or else where to look."""
    if shutil.which("apt-get"):
        return "sudo apt-get install r-base r-cran-survival python3-dev"
    if shutil.which("dnf"):
        return "sudo dnf install R python3-devel"
    if sys.platform == "darwin":
        return "brew install r"
    if sys.platform == "win32":
        return "winget install RProject.R"
    return "install R from https://www.r-project.org and put it on PATH"
