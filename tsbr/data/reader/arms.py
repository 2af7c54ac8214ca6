"""Which two arms are compared, and which is the control."""

import re

from tsbr._util.arguments import option
from tsbr._util.text import listing
from tsbr.data.reader.cells import ANSWERS, UNKNOWN, Levels, key
from tsbr.data.reader.options import ReadOptions
from tsbr.errors import InputError, Notice

# "Control" must be the whole label, but for a code as in "Arm B: Control", because "tight glucose
# control" is a treatment.
_CODE = r"((arm|group) )?([a-z]|\d+)"
_CONTROL = re.compile(
    rf"({_CODE} )?(active )?(controls?|ctrl|comparator|reference|obs|observation|untreated|none"
    r"|no treatment|soc|standard( of)? care|usual care|sham|vehicle)( arm| group| only| alone)?"
    rf"( {_CODE})?"
)
_PLACEBO = re.compile(r"(?<!no )(?<!non )(?<!not )(?<!without )\b(placebo|pbo)\b")
# These words choose no control. They only stop a code or a factor's order from choosing the other.
_LIKE_CONTROL = re.compile(
    r"\b(control|ctrl?|ctl|standard|std|soc|usual|conventional|supportive|bsc|observation|sham"
    r"|comparator|plac|plb|pla|kontrolle|contr[oô]le|t[eé]moin)\b"
)
_LIKE_TREATMENT = re.compile(
    r"\b(exp|experimental|investigational|intervention|active|treated|treatment|drug|test|new"
    r"|verum)\b"
)
_PLUS = re.compile(r"[+&/]|(?<![^\W_])(?:plus|with|and)(?![^\W_])")
BY_CODE = "coded 0, false or no"


def choose_arms(column: Levels, options: ReadOptions) -> tuple[int, int, str]:
    """The control's level, the treated arm's level, and why the control is the control."""
    present = column.present()
    if len(present) < 2:
        raise InputError(
            f"The arm column {column.name!r} has only one arm: {column.tally()}. "
            f"A hazard ratio needs two: check {option('arm')} and {option('where')}."
        )
    control, treated = (
        None if value is None else column.find(value, option(name))
        for name, value in (("control", options.control), ("treated", options.treated))
    )
    if control is not None and treated is not None:
        if control == treated:
            raise InputError(
                f"{option('control')} and {option('treated')} are both {present[control]}; "
                "name two arms."
            )
        return control, treated, "as given"
    if len(present) > 2:
        unknown = [level.label for level in present.values() if UNKNOWN.fullmatch(key(level.label))]
        hint = (
            f" If {unknown[0]!r} means missing, add {option('missing', unknown[0])}."
            if unknown
            else ""
        )
        raise InputError(
            f"The arm column {column.name!r} has {len(present):,} arms: {column.tally()}. "
            f"Choose two with {option('control', 'LABEL')} and {option('treated', 'LABEL')}.{hint}"
        )
    first, second = present
    reason = "as given"
    if treated is not None:
        control, reason = first + second - treated, "the other arm was given as treated"
    elif control is None:
        control, reason = _evident_control(column)
    return control, first + second - control, reason


def stray_arms(column: Levels, control: int, treated: int) -> list[Notice]:
    """An arm that was left out and has hardly any rows, or differs by case, may be misspelt."""
    counts = column.counts()
    few = min(counts.pop(control), counts.pop(treated)) / 10
    compared = {key(column.levels[level].label) for level in (control, treated)}
    strays = [
        str(column.levels[level])
        for level, count in counts.items()
        if count <= max(few, 1) or key(column.levels[level].label) in compared
    ]
    if not strays:
        return []
    message = (
        f"Left out rare or similar values of the arm column {column.name!r}: "
        f"{listing(strays, 12, ', ')}. "
        "If one is a misspelling of an arm being compared, correct it."
    )
    return [Notice("rare-arms", message)]


def _words(label: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", key(label)))


def _reads_as_control(label: str) -> bool:
    words = _words(label)
    return bool(_CONTROL.fullmatch(words) or _PLACEBO.search(words))


def leaning(label: str) -> int:
    """-1 for a label that suggests a control, 1 for one that suggests a treatment, and else 0."""
    words = _words(label)
    if _reads_as_control(label) or _LIKE_CONTROL.search(words):
        return -1
    return int(bool(_LIKE_TREATMENT.search(words)))


def _double_dummy(label: str, other: str) -> bool:
    """Whether a placebo comes with a treatment that the other arm lacks."""
    parts = [_words(part) for part in _PLUS.split(key(label))]
    added = {word for part in parts if not _PLACEBO.search(part) for word in part.split()}
    return len(parts) > 1 and not added <= set(_words(other).split())


def _evident_control(column: Levels) -> tuple[int, str]:
    present = column.present()
    named = [i for i, level in present.items() if _reads_as_control(level.label)]
    if len(named) == 1:
        other = present[sum(present) - named[0]]
        if not _double_dummy(present[named[0]].label, other.label):
            return named[0], "by its name"
    # In a column called "placebo", 1 is the control.
    name = re.sub(r"^is[_ .]?", "", key(column.name))
    is_flag = _reads_as_control(name) or re.search("control|ctrl|placebo|pbo", name)
    if not is_flag and (first := _first_arm(column)):
        control, treated = present[first[0]], present[sum(present) - first[0]]
        if leaning(control.label) <= leaning(treated.label):
            return first
    choices = " or ".join(sorted(option("control", level.label) for level in present.values()))
    raise InputError(
        f"The arm column {column.name!r} does not show which arm is the control. "
        f"It has {column.tally()}. Add {choices}."
    )


def _first_arm(column: Levels) -> tuple[int, str] | None:
    present = column.present()
    for names in ([key(v.label) for v in present.values()], [v.code for v in present.values()]):
        # T and N alone may be initials, so only true pairs count.
        if sorted(names) in (["0", "1"], ["false", "true"], ["no", "yes"], ["n", "y"]):
            return list(present)[ANSWERS[names[0]]], BY_CODE
    return (min(present), "the first factor level") if column.factor else None
