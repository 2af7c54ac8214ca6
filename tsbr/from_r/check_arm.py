"""A formula's first term is its arm. This asks where another term looks more like one."""

import re

from tsbr.data.reader.arms import leaning
from tsbr.data.reader.cells import Levels, key, words
from tsbr.data.reader.columns import is_nested
from tsbr.data.reader.table import Column
from tsbr.errors import InputError
from tsbr.from_r.received import column_of
from tsbr.from_r.replies import Plain

_ARM = re.compile(
    r"\b((act|study|rand|trial)?arms?(cd|n|code|\d+)?|rx\w*|tx|tr(ea)?t\w*|tmt|rand(omi[sz]\w+)?"
    r"|randgr\w+|alloc\w*|assign\w*|interv(ention)?|placebo|behandlung|traitement|bras)\b"
)
# "group" may be the arm, and "age_group" is not.
_PERHAPS_ARM = re.compile(
    r"((factor|as|study|trial|dose) )*(groupe?|gruppe|grupo|grp|cohort|drug|therapy|regimen|dose)"
    r" ?(cd|code|n|name|label|\d+)?"
)
_BEFORE_THE_TRIAL = re.compile(r"\b(prior|prev|previous|pre|baseline|history)\b")
_SEX = re.compile(r"\b(sex\w?|gender|male|female)\b")
_SEXES = ({"f", "m"}, {"female", "male"}, {"men", "women"}, {"man", "woman"})
# As values of a covariate, these are commoner than as arms.
_ALSO_A_LEVEL = re.compile(r"none|reference|new|active|standard")
_MOST_ARMS = 8
_UNLIKELY, _UNKNOWN, _POSSIBLE, _LIKELY = range(4)


def run(terms: list[Plain], written: list[str]) -> Plain:
    first, *others = (_likeness(column_of(term)) for term in terms)
    if max(others) > first:
        rival = written[1 + others.index(max(others))]
        raise InputError(
            f"The first term, {written[0]}, would be taken as the arm. Say which it is: "
            f"arm = {_quoted(rival)} or arm = {_quoted(written[0])}."
        )
    return {}


def _likeness(column: Column) -> int:
    """How much a term looks like the arm, by its name, its label and its values."""
    if is_nested(column):
        return _UNLIKELY
    labels = {key(level.label) for level in Levels.of(column).present().values()}
    name, described = words(column.name), words(f"{column.name} {column.description}")
    if len(labels) > _MOST_ARMS or _SEX.search(name) or labels in _SEXES:
        return _UNLIKELY
    if not _BEFORE_THE_TRIAL.search(described):
        leanings = {leaning(label) for label in labels if not _ALSO_A_LEVEL.fullmatch(label)}
        if _ARM.search(described) or -1 in leanings:
            return _LIKELY
        if _PERHAPS_ARM.fullmatch(name) or 1 in leanings:
            return _POSSIBLE
    return _UNKNOWN if len(labels) == 2 else _UNLIKELY


def _quoted(term: str) -> str:
    return f"'{term}'" if '"' in term else f'"{term}"'
