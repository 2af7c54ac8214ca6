"""The record of how a trial was read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from tsbr.errors import Notice

# The reader's warnings after which the rows, times or events may not be the trial's.
_DOUBTS = frozenset(
    {
        "repeated-subjects",
        "count-column",
        "stset-differs",
        "labelled-time",
        "outlying-time",
        "date-like-time",
        "event-time-unused",
        "censored-with-event-time",
        "labelled-covariate",
        "code-as-number",
        "number-as-text",
        "analysis-flag",
        "mixed-endpoints",
        "derived-rows",
        "unknown-outcome",
        "one-sided-drop",
        "unmatched-subjects",
        "join-conflict",
        "event-coding-reversed",
    }
)
# A condition on one of these columns chooses the endpoint, and not some of the subjects.
_CHOOSES_ENDPOINT = re.compile(r"(paramcd|param|parqual|etype|endpoint)\s*=[^&|]*", re.I)


def casts_doubt(notice: Notice) -> bool:
    """Whether a warning of the reader puts the result in doubt, and so belongs beside it."""
    return notice.code in _DOUBTS


def checksums(files: Iterable[tuple[str, str]]) -> dict[str, str]:
    """(name, SHA-256) pairs by name. Different files of one name are numbered."""
    found: dict[str, str] = {}
    for name, digest in files:
        label, number = name, 1
        while digest and found.setdefault(label, digest) != digest:
            number += 1
            label = f"{name} #{number}"
    return found


@dataclass(frozen=True)
class Provenance:
    """How a trial was read. It holds names and counts, and no patient-level values.

    Attributes
    ----------
    source, format
        The file's name without its folder, and what its content turned out to be.
    time, event, arm
        The columns used.
    event_coding, control_choice
        Which values are events, and which arm is the control, each with the reason.
    time_note
        The unit or number format, where reading the times involved one.
    where
        The filter, as COL=VALUE.
    rows, filtered, other_arms, dropped
        Rows in the table; then those that failed the filter, were in neither arm, or lacked a
        time, event or arm.
    simulated
        True for tsbr's own simulated data.
    endpoint, time_unit
        The endpoint's name, and the unit as a plural such as "days", where they are known.
    other_causes
        Values of the event column that are further causes, and were treated as censored.
    reconstructed
        True for data rebuilt from published curves.
    id, merged
        The columns by which each subject's rows were merged, and the rows that this took away.
    count
        The column that says how many subjects a row stands for.
    joined
        The second table, and the id that matched its rows.
    missing_codes
        The values that were taken as missing on request, each with its column and count.
    ignored
        Columns declared not to mean what their names suggest.
    sha256
        The SHA-256 of each file that was read, by its name, before any unpacking. For a stream
        that was opened as text, it is of that text in UTF-8.
    doubtful_types
        Covariates that are numbers but look like codes, or are text but look like numbers. A
        model that adjusts for one gives a warning; as strata they need none.
    """

    source: str
    format: str
    time: str
    event: str
    arm: str
    event_coding: str
    control_choice: str
    rows: int
    time_note: str = ""
    where: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    filtered: int = 0
    other_arms: int = 0
    dropped: int = 0
    simulated: bool = False
    endpoint: str = ""
    time_unit: str = ""
    other_causes: tuple[str, ...] = ()
    reconstructed: bool = False
    id: tuple[str, ...] = ()
    merged: int = 0
    count: str = ""
    joined: str = ""
    missing_codes: tuple[str, ...] = ()
    ignored: tuple[str, ...] = ()
    sha256: dict[str, str] = field(default_factory=dict, hash=False)
    doubtful_types: tuple[str, ...] = ()

    def __setstate__(self, state: dict[str, object]) -> None:
        # A trial that an earlier release pickled has no checksums.
        self.__dict__.update({"sha256": {}} | state)

    @property
    def subset(self) -> str:
        """The conditions of the filter that choose subjects, and not the endpoint."""
        chosen = (c for c in self.where if not (self.endpoint and _CHOOSES_ENDPOINT.fullmatch(c)))
        return ", ".join(chosen)

    def describe(self) -> list[tuple[str, str]]:
        """(label, text) pairs for people to read. The text is not escaped for HTML."""
        counts = {
            "read": self.rows,
            "filtered out": self.filtered,
            f"merged by {' and '.join(self.id)}": self.merged,
            "in other arms": self.other_arms,
        }
        rows = [f"{count:,} {what}" for what, count in counts.items() if count]
        rows.append(f"{self.dropped:,} dropped for a missing value")
        used = self.rows - self.filtered - self.merged - self.other_arms - self.dropped
        rows.append(f"{used:,} used")
        if self.count:
            rows.append(f"each for as many subjects as {self.count} says")
        source = self.source
        if self.simulated:
            source += " (SIMULATED data)"
        if self.reconstructed:
            source += " (RECONSTRUCTED from published curves)"
        causes = ", ".join(self.other_causes)
        pairs = [
            ("Source", source),
            ("Format", self.format),
            ("SHA-256", ", ".join(f"{digest} ({name})" for name, digest in self.sha256.items())),
            ("Joined", self.joined),
            ("Endpoint", self.endpoint),
            ("Time", f"{self.time} ({self.time_note})" if self.time_note else self.time),
            ("Time unit", self.time_unit),
            ("Event", f"{self.event}: {self.event_coding}"),
            ("Other causes", f"{causes} (treated as censored)" if causes else ""),
            ("Arm", f"{self.arm}: {self.control_choice}"),
            ("Covariates", ", ".join(self.covariates)),
            ("Filter", ", ".join(self.where)),
            ("As missing", ", ".join(self.missing_codes)),
            ("Ignored", ", ".join(self.ignored)),
            ("Rows", ", ".join(rows)),
        ]
        return [pair for pair in pairs if pair[1]]
