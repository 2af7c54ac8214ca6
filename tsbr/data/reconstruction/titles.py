"""What the title of a column of points, or of numbers at risk, says that it holds."""

import re

from tsbr.data.reader.cells import words

_TIME_WORD = r"x\d*|ts?\d*|time\w*|days?|weeks?|months?|years?"
_VALUE_WORD = (
    r"y\d*|s\d*|surv|survival|prob|probability|percent(age)?|proportion|incidence|n|at|n?risk"
    r"|atrisk"
)
_FILLER = r"overall|cumulative|os|pfs|km|estimate|value|rate|no|number|of|patients|subjects|t|\d"

ARM = r"arms?|groups?|treat(ment|ed)?|trt\w*|strat(a|um)|curve|data ?set|series"
TIME = r"ts?\d*|t ?risk|(.* )?(x\d*|time\w*|days?|weeks?|months?|years?)( .*)?|t .*"
SURVIVAL = r"y|s|s t|estimate|(.* )?(surv\w*|prob\w*|percent\w*|proportion|incidence)( .*)?"
AT_RISK = r"n|(.* )?(n|at)? ?risk( .*)?"
# Unlike "high risk", this cannot be the name of an arm.
TABLE = r"(.* )?((n|at) ?risk|risk ?tables?)( .*)?|risk"
CENSORED = r"((n|no|number|cum|cumulative) ?)*censor\w*"
HAZARD = r"(cum\w* ?)?c?haz(ards?)?( rate)?|nelson aalen"
# Columns that accompany a curve or a table, and so are not arms.
ANNOTATION = (
    rf"{CENSORED}|(n )?events?|std err\w*|conf (low|high)|{HAZARD}|(lower|upper)( .*)?"
    r"|(.* )?(se|ci|lcl|ucl|lower|upper)( \d+)?"
)
REMARK = r"(remark|comment|note|check)s?|source"
ROW_NUMBER = r"id|i|k|no|nr|row|index|point|obs|interval|unnamed 0"


def matches(pattern: str, title: str) -> bool:
    return bool(re.fullmatch(pattern, words(title)))


def is_value(pattern: str, title: str) -> bool:
    is_time = re.search(r"\b(time|t ?risk)", words(title))
    return matches(pattern, title) and not is_time and not matches(ANNOTATION, title)


def is_generic(title: str) -> bool:
    """Whether a title only says what is measured, and names no arm."""
    parts = words(title).split()
    is_known = all(re.fullmatch(f"{_VALUE_WORD}|{_FILLER}", part) for part in parts)
    return is_known and not words(title).isdecimal()


def split_axis(title: str, *, is_time: bool) -> tuple[str, str]:
    """A title such as "placebo x" or "surv_placebo" as its axis word, and the rest."""
    axis = _TIME_WORD.replace(r"\w*", r"s?\d*") if is_time else _VALUE_WORD
    patterns = (
        rf"(?P<axis>{axis})(\.\d+)?(?P<rest>)",
        rf"(?P<rest>.+?)[ _.:-]+\(?(?P<axis>{axis})\)?",
        rf"(?P<axis>{axis})[ _.:-]+(?P<rest>.+)",
    )
    for pattern in patterns:
        if found := re.fullmatch(pattern, title, re.IGNORECASE):
            rest = re.sub(r"^\((.*)\)$", r"\1", found["rest"])
            return found["axis"].lower().rstrip("0123456789"), rest
    return "", title
