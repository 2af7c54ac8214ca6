"""Event coding. It is understood or asked for, never guessed: the wrong one looks plausible."""

import re
from typing import NamedTuple

import pandas as pd

from tsbr._util.arguments import option
from tsbr._util.arrays import Bools
from tsbr._util.text import listing
from tsbr.data.reader.cells import (
    ANSWERS,
    UNKNOWN,
    Level,
    Levels,
    blanks,
    coded_parts,
    counted,
    key,
)
from tsbr.data.reader.columns import name_key
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Column
from tsbr.errors import InputError, Notice

# Words that say what happened, whatever the column is called.
_OUTCOMES = dict.fromkeys(("dead", "died", "death", "deceased", "event"), True) | dict.fromkeys(
    ("alive", "living", "censored", "censor", "no event"), False
)
_NO_EVENT = (
    r"cens|cnsr|zensi|alive|living|survived|survivor|ongoing|free[_ .]?(of|from)"
    r"|(^|[^a-z])(no[_ .]?event|cen([^a-z]|$))"
    # "event_free_flag" is in doubt, and "event_free_survival_event" is not.
    r"|(free|surviv|^surv$)(?!.*(event|death))"
)
_ONE_IS_CENSORED = r"\b1\s*(=|:|if|for)\s*(cens|alive|living)|\b0\s*(=|:|if|for)\s*(event|dea|died)"
# What a value's words suggest. These choose no coding: they only check the one that was given.
_LIKE_CENSORING = re.compile(
    r"^(0|n|f|false)$|^no(ne?|t)?\b|cens|alive|living|surviv|free|ongoing|lost|ltfu|\blfu\b|withdr"
    r"|drop|complet|end of|admin|moved|emigr|transfer|\bned\b|\bwell\b|remission"
    r"|without|^leb(t|end)|^viv[aoe]|zensiert"
)
_LIKE_EVENT = re.compile(
    r"^(1|y|yes|true)$|dea[dt]|died|deceas|event|relaps|recur|progress|fail|metast"
    r"|expired|storben|^to[dt]$|d[eé]c[eéè][ds]|fallecid|muert|^mort[eo]?$"
)
# "Death in remission" and "non-cancer death" are deaths, whatever their other words suggest.
_DEATH = re.compile(r"(?<!\bno )(?<!\bnot )(?<!\bnon.)(dea[dt]|died|deceas)")
# Codes that forms keep for "unknown", unless the causes are numbered up to them.
_UNKNOWN_CODE = re.compile(r"-\d+|9+[789]?|77+|88+")


class Events(NamedTuple):
    """Which rows are events, the coding in words, the causes that are censored, and warnings."""

    rows: Bools
    coding: str
    other_causes: tuple[str, ...]
    warnings: list[Notice]


def code_events(column: Levels, description: str, options: ReadOptions) -> Events:
    present, notices = column.present(), []
    if options.event_value or options.censored_value:
        events, reason = _given(column, options), "as given"
        usual = usual_events(column, description)
        if usual is not None and events != usual:
            how = "is the reverse of" if events == present.keys() - usual else "differs from"
            message = (
                f"The coding given for column {column.name!r} {how} what its name "
                "and values suggest. It was used as given: check the event counts."
            )
            notices.append(Notice("event-coding-reversed", message))
        notices += _unknown_outcomes(column, events, options)
    elif (understood := usual_events(column, description)) is not None:
        events = understood
        reason = "CDISC rule" if _is_cnsr(column) else "the usual meaning"
    else:
        raise _question(column, description)
    sides = [
        listing([str(level) for i, level in present.items() if (i in events) == side], 12, ", ")
        or "nothing"
        for side in (True, False)
    ]
    coding = f"{sides[0]} is an event, {sides[1]} is censored ({reason})"
    return Events(column.rows(events), coding, _other_causes(column, events), notices)


def marked_by_time(column: Column, rows: Bools) -> tuple[Levels, Events]:
    """The outcomes, from the times of events, of which a censored subject has none."""
    is_event = ~blanks(column)
    coding = "a value is an event, a blank is censored (as given)"
    outcome = Levels.of(Column(column.name, pd.Series(is_event)))
    return outcome, Events(is_event & rows, coding, (), [])


def _unknown(column: Levels) -> list[int]:
    """The levels that look like a code for missing."""
    present = column.present()
    codes = {level.code for level in present.values()}
    is_numbered = {"0", "1"} <= codes or {"1", "2"} <= codes

    def is_unknown(level: Level) -> bool:
        word = _parts(level)[1]
        if _LIKE_EVENT.search(word) and not word.startswith("unk"):
            return False
        if _UNKNOWN_CODE.fullmatch(word):
            return len(codes) > 2 and (word.startswith("-") or str(int(word) - 1) not in codes)
        is_stray = is_numbered and not re.match(r"\d", level.code)
        return bool(UNKNOWN.fullmatch(word) or (is_stray and not _LIKE_CENSORING.search(word)))

    return [i for i, level in present.items() if is_unknown(level)]


def _unknown_outcomes(column: Levels, events: set[int], options: ReadOptions) -> list[Notice]:
    """Naming one side of the coding sweeps every other value to the other side."""
    present, counts = column.present(), column.counts()
    swept = events if options.censored_value else present.keys() - events
    doubtful = [i for i in _unknown(column) if i in swept]
    if options.censored_value and len(swept) > 1:
        said = {i: _parts(present[i])[1] for i in sorted(swept)}
        has_plain_event = any(map(_LIKE_EVENT.search, said.values()))
        doubtful += [
            i
            for i, word in said.items()
            if not (word.isdecimal() or _LIKE_EVENT.search(word) or i in doubtful)
            and (has_plain_event or _LIKE_CENSORING.search(word))
        ]
    if not doubtful or (_is_cnsr(column) and options.event_value):
        return []
    values = listing([f"{present[i]} ({counted(counts[i], 'row')})" for i in doubtful], 12, ", ")
    taken_as, other = (
        ("an event", "event_value") if options.censored_value else ("censored", "censored_value")
    )
    message = (
        f"In column {column.name!r}, {values} counts as {taken_as} only because it was not named. "
        f"If the outcome is unknown, add {_as_missing(column, doubtful[0])}; otherwise name each "
        f"value on its side with {option(other)} instead."
    )
    return [Notice("unknown-outcome", message)]


def _as_missing(column: Levels, level: int) -> str:
    """A number is blanked in this column only, since it could also be a time."""
    label = column.levels[level].label
    return option("missing", f"{column.name}={label}" if label.isdecimal() else label)


def _other_causes(column: Levels, events: set[int]) -> tuple[str, ...]:
    """The censored values that are not plain censoring. CNSR's codes are all reasons for that."""
    left_out = events | set(_unknown(column))
    censored = [level for i, level in column.present().items() if i not in left_out]
    if _is_cnsr(column):
        return ()
    said = {level.label: _parts(level)[1] for level in censored}
    causes = {label for label, word in said.items() if _DEATH.search(word)}
    if len(censored) > 1:
        causes |= {label for label, word in said.items() if not _LIKE_CENSORING.search(word)}
    return tuple(sorted(causes))


def _given(column: Levels, options: ReadOptions) -> set[int]:
    if options.event_value:
        return {column.find(value, option("event_value")) for value in options.event_value}
    present = column.present()
    only_ones = [level.code for level in present.values()] == ["1"]
    if only_ones and list(map(key, options.censored_value)) == ["0"]:
        return set(present)
    asked_by = option("censored_value")
    return set(present) - {column.find(value, asked_by) for value in options.censored_value}


def _is_cnsr(column: Levels) -> bool:
    codes = (level.code for level in column.present().values())
    return name_key(column.name) == "cnsr" and all(code.isdecimal() for code in codes)


def named_like_censoring(column: Levels, description: str) -> bool:
    """Whether "yes" in this column may mean that there was no event."""
    name = key(column.name)
    return bool(
        re.search(_NO_EVENT, name) or re.search(_ONE_IS_CENSORED, f"{name} {key(description)}")
    )


def _parts(level: Level) -> tuple[str, ...]:
    return coded_parts(level.code) or (level.code, key(level.label))


def usual_events(column: Levels, description: str) -> set[int] | None:
    """The levels that are events, where that is beyond doubt."""
    parts = {i: _parts(level) for i, level in column.present().items()}
    said = {i: _OUTCOMES.get(word) for i, (_, word) in parts.items()}
    readings = [said]
    if _is_cnsr(column):
        readings.append({i: int(code) == 0 for i, (code, _) in parts.items()})
    elif len(parts) > 2:
        return None
    elif not named_like_censoring(column, description):
        readings += [{i: ANSWERS.get(part[side]) for i, part in parts.items()} for side in (1, 0)]
    for reading in readings:
        contradicted = any(said[i] not in (None, reading[i]) for i in reading)
        one_sided = len(reading) > 1 and len(set(reading.values())) == 1 and not _is_cnsr(column)
        if None not in reading.values() and not contradicted and not one_sided:
            events = {i for i, is_event in reading.items() if is_event}
            return None if words_contradict(column, events) else events
    return None


def words_contradict(column: Levels, events: set[int]) -> bool:
    """Whether the values' words are only against this coding, as with 0 for "Relapsed"."""
    agrees = set()
    for i, level in column.present().items():
        word = _parts(level)[1]
        if word.isdecimal():
            continue
        is_event = bool(_DEATH.search(word)) or not _LIKE_CENSORING.search(word)
        if not is_event or _LIKE_EVENT.search(word):
            agrees.add(is_event == (i in events))
    return agrees == {False} and not _is_cnsr(column)


def _question(column: Levels, description: str) -> InputError:
    labels = sorted(level.label for level in column.present().values())
    if len(labels) > 2:
        cause = f"has {len(labels):,} different values"
        remedy = f"{option('event_value')} or {option('censored_value')}, with each such value"
        if unknown := _unknown(column):
            remedy = (
                f"{_as_missing(column, unknown[0])} if that means an unknown outcome; "
                f"otherwise {remedy}"
            )
    else:
        cause = "does not show which value is the event"
        if named_like_censoring(column, description):
            cause = "is named or described like a censoring flag, and those are coded both ways"
        remedy = " or ".join(option("event_value", label) for label in labels)
        remedy += f", whichever marks an event (or name the other with {option('censored_value')})"
    return InputError(
        f"The event column {column.name!r} {cause}. It has {column.tally()}. Add {remedy}."
    )
