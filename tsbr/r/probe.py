"""Start R and print its versions as JSON. Run in a child process, which a bad R may kill."""

import json

from tsbr.r import session

MARK = "tsbr-probe:"


def installed_versions() -> dict[str, str]:
    """The versions of R and of those R packages that tsbr can use."""
    found = session.call("tsbr_versions").value
    return {name: version[0] for name, version in found.items() if version}


def main() -> None:
    print(f"\n{MARK}{json.dumps(installed_versions())}", flush=True)
