"""The column names that give a layout away. Each pattern must match all of a name's `words`."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from tsbr.data.reader.cells import key, words

_PERSON = (
    r"(subject|subj?|patient(en|e)?|pat|pt|participante?|ppt|person|individual|indiv|donor"
    r"|volunteer|respondent|paciente|paziente|sujeto?|proband(en)?|animal|mouse)"
)
_NUMBER = r"(id|ident|identifier|no|nr|num|number|nummer|n[uú]mero|code|barcode|u?uid|key|ref)"
_PEOPLE = r"(subjects|subj|patients|pts|participants|persons|people|individuals|animals|obs)"
_UNIT = r"(time|t|days?|weeks?|months?|years?|yrs?)"


class IdKind(NamedTuple):
    """Names of subject ids that are equally sure.

    Attributes
    ----------
    is_person
        Whether such an id that never repeats settles that no subject does.
    most_rows
        With more rows a value than this, on average, the column names groups instead.
    """

    pattern: str
    is_person: bool
    most_rows: float = math.inf


# The surest first.
SUBJECT_IDS = (
    IdKind(r"(.* )?u ?subj ?id|unique subject (id|identifier)", True),
    IdKind(
        rf"(.* )?{_PERSON} ?((study|trial|unique|record|id) )?{_NUMBER}( \d)?"
        rf"|({_NUMBER}|n) ?(de |du |del )?{_PERSON}|{_PERSON}|pid|(.* )?mrn"
        r"|(medical record|nhs) (no|number)|pseudonym|pubcsnum",
        True,
    ),
    IdKind(rf"(.* )?cases? ?(submitter )?{_NUMBER}|(demographic )?submitter id", True),
    IdKind(rf"(.* )?record ?{_NUMBER}|u?u?id|id ?{_NUMBER}|unique id|identifier", False),
    IdKind(
        r"(.* )?barcode|case|record|sid|eid|seqn|sample( ?id)?"
        rf"|(study|trial|rand|random|randomi[sz]ation|screening|enroll?ment) ?{_NUMBER}",
        False,
        most_rows=10,
    ),
)
# Other things are numbered in this way too, so only the values can tell.
ANY_ID = rf"(.* )?{_NUMBER}|{_NUMBER} .*|\w+id|(\w+ )?name"
GROUP = (
    r".*(site|cent(er|re)|hosp|clinic|inst|practice|ward|school|village|communit|countr|region"
    r"|famil|house|litter|cage|pair|cluster|block|strat|batch|investig|doctor|physician|surgeon"
    r"|provider|arm|group|treat|trt|drug|dose|kit|cohort).*"
)
CENTRE = rf"((study|trial) )?(site|cent(er|re)|hospital|clinic|inst(itution)?|study) ?{_NUMBER}?"
# A place has no order, even where it is numbered. "Days in hospital" is a measurement.
PLACE = (
    r"(?!(.* )?(in|to|from|of|per|n|no|num) )(.* |study|trial|geo)?"
    r"(site|cent(er|re|ro)|cn?tr|zentrum|hosp(ital)?|clinic|inst(itut(e|ion))?|facility|practice"
    r"|inv(estigator)?|regi[oó]n|country|cntry|state|province|county|district|city|location|zip)"
    rf"( ?({_NUMBER}|n|cd|gr|grp|group|\d))*"
)

SURE_START = r"(x )?t ?0|t ?start"
START = (
    rf"{SURE_START}|time ?0|(fu |follow ?up |obs )?({_UNIT} ?(at |of |to )?)?"
    r"(start|begin|entry|enter|entered)"
    rf"( ?{_UNIT})?|(delayed|late) entry|(left |l ?)?trunc(ation)?( time)?"
    r"|(interval|int|period|episode|risk) (start|begin|entry)"
)
_START_FOR_STOP = {
    "stop": "start",
    "end": "start|begin|beg",
    "exit": "entry|enter",
    "out": "in",
    "to$": "from",
    " ?2$": " ?1|",
}

SURE_COUNT = (
    rf"f ?w(eights?|t)?|freq(uency)? (weights?|wt|count)|(n|no|num|number|count) ?(of )?{_PEOPLE}"
    rf"|{_PERSON} count"
)
LIKELY_COUNT = r"freq|frequency|counts?|(case )?(weights?|wt|wgt)|anzahl|effectif|frecuencia"
POSSIBLE_COUNT = rf"n|cases|{_PEOPLE}"
COUNT = rf"{SURE_COUNT}|{LIKELY_COUNT}|{POSSIBLE_COUNT}|w|num|number|pop|total|tally|multiplicity"

FULL_POPULATION = r"(itt|fas|rand) ?[rp]?f[ln]|(itt|fas)( (flag|pop|population))?"
POPULATION = (
    rf"{FULL_POPULATION}|(m ?itt|m ?fas|itt|fas|safe?|pprot|pp|pps|eff|eval|enrl|compl|pk)"
    r"\d? ?[rp]?f[ln]"
    r"|(m ?itt|safety|per protocol)( (flag|pop|population))?|pp (flag|pop|population)"
)
# A sponsor's own population is known only by its variable's label.
ANY_FLAG, POPULATION_LABEL = r"\w+ ?fl", r".*\b(population|pop|analysis set)\b.*"
ANALYSIS_FLAG, MAIN_ANALYSIS_FLAG = r"anl ?\d* ?f[ln]", r"anl ?(0?1)? ?f[ln]"
DERIVATION = "dtype"
ENDPOINT_CODE, ENDPOINT_NAME, ENDPOINT_QUALIFIER = "paramcd", "param", "parqual"
TIME_UNIT = r"avalu|(time )?units?"
DEATH_TIME = rf"(.* )?({_UNIT} (to|until) death|death {_UNIT}( to)?)"
LAST_CONTACT = r".*last (follow ?up|contact|fu|seen|known alive).*"
DATA_SOURCE = "data source"
# Stata's names differ from other people's only by their underscore, so they are matched whole.
STSET = ("_t", "_d", "_st")

FEW_VALUES = "|".join(
    [
        *(POPULATION, ANALYSIS_FLAG, ANY_FLAG, DERIVATION, TIME_UNIT, DATA_SOURCE),
        *(ENDPOINT_CODE, ENDPOINT_NAME, ENDPOINT_QUALIFIER),
    ]
)
_TELLING = f"{FEW_VALUES}|{START}|{COUNT}|{DEATH_TIME}"


def matches(pattern: str, name: str) -> bool:
    return bool(re.fullmatch(pattern, words(name)))


def is_start_of(name: str, time: str) -> bool:
    """Whether two names are a pair such as age_entry and age_exit."""
    # Words hold nothing that a pattern would take as special.
    stop = words(time)
    starts = (re.sub(end, f"({start})", stop) for end, start in _START_FOR_STOP.items())
    return any(start != stop and matches(start, name) for start in starts)


def is_stop_of(name: str, time: str) -> bool:
    """Whether `time` could be the start of intervals that end at `name`."""
    return is_start_of(time, name) or (words(time) == "time" and matches("t? ?stop", name))


def redcap_id(names: Sequence[str]) -> str | None:
    """REDCap puts the record's id first, whatever the project calls it."""
    own = [name for name in names if matches("redcap (event name|repeat .*)", name)]
    return names[0] if own and names[0] not in own else None


def telling(names: Sequence[str], time: str, *, every_id: bool) -> list[int]:
    """The positions of the columns that a rule may look at.

    A surer id makes the others needless, unless the caller asks for `every_id`.
    """
    ids = [kind.pattern for kind in SUBJECT_IDS]
    people = "|".join(kind.pattern for kind in SUBJECT_IDS if kind.is_person)
    if every_id or not any(matches(people, name) for name in names):
        ids += [CENTRE, ANY_ID]
    elif any(key(name) == "usubjid" for name in names):
        del ids[1:]
    else:
        ids.append(CENTRE)
    whole_names = {*STSET, redcap_id(names)}
    return [
        position
        for position, name in enumerate(names)
        if any(matches(pattern, name) for pattern in (_TELLING, *ids))
        or name in whole_names
        or is_start_of(name, time)
        or is_stop_of(name, time)
    ]
