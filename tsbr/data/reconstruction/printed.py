"""Numbers at risk as they are printed under a figure: a row of times over a row for each arm."""

from collections.abc import Sequence
from itertools import takewhile, zip_longest

from tsbr.data.reader.cells import key
from tsbr.data.reconstruction.sheet import Row, Sheet, number_text

# A time's cell, a value's cell, and their place.
Entry = tuple[str, str, str]


def printed_table(sheet: Sheet, known_arms: Sequence[str]) -> dict[str, list[Entry]]:
    """Each arm's entries; nothing if the sheet has another layout."""
    known = set(map(key, known_arms))
    rows = [row for row in sheet.rows if row.numbers]
    if sheet.spaced:
        rows = [_with_one_label(row, known) for row in rows]
    while rows and rows[0].numbers < 2 and key(rows[0].cells[0]) not in known:
        del rows[0]
    if len(rows) < 2:
        return {}
    times, *arms = rows
    labels = [row.cells[0] for row in arms]
    are_words = not any(map(number_text, labels))
    if number_text(times.cells[0]) and are_words:
        # A table that is pasted from a paper has no cell in its corner.
        times = Row(times.place, ("", *times.cells))
    corner = times.cells[0]
    if len({corner, *labels}) < len(rows) or number_text(corner) or key(corner) in known:
        return {}
    # With arms coded 0 and 1, the header "time,0,1" looks like a row of times.
    is_header = known <= set(map(key, times.cells[1:])) and not known <= set(map(key, labels))
    if is_header or not (known or are_words):
        return {}
    return {
        row.cells[0]: [
            (time, count, f"column {column} of {row.place}")
            for column, (time, count) in enumerate(
                zip_longest(times.cells, row.cells, fillvalue=""), 1
            )
            if count and column > 1
        ]
        for row in arms
    }


def _with_one_label(row: Row, known: set[str]) -> Row:
    """Spaces split a label such as "Drug 10 mg", so its words are joined again."""
    cells = row.cells
    lengths = [
        n for n in range(1, len(cells)) if cells[n - 1] and key(" ".join(cells[:n])) in known
    ]
    leading = len(list(takewhile(lambda cell: not number_text(cell), cells)))
    length = max(lengths, default=leading)
    return Row(row.place, (" ".join(cells[:length]), *cells[length:])) if length else row
