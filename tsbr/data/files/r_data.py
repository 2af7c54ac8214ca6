"""R's rds and rda files, without R.

rdata parses the file. Only the needed columns are converted, so a workspace may hold anything else.
"""

from typing import Any

import numpy as np

from tsbr._util.arguments import option
from tsbr._util.text import quoted
from tsbr.data.files.encodings import assumed, check_encoding
from tsbr.data.files.source import Source, damage, reader
from tsbr.data.files.workbook import pick
from tsbr.data.reader.columns import name_key, needed, sought
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.r_columns import r_column
from tsbr.data.reader.table import Column, Table
from tsbr.errors import InputError

_LATIN1 = 1 << 2


def read_r(
    source: Source, options: ReadOptions, sheet: str | int | None, encoding: str | None
) -> Table:
    parser = reader("rdata.parser", "R")
    workspace = source.data.startswith(b"RD")
    with damage(source.name, "R data"):
        try:
            root = parser.parse_data(source.data, extension=".rda" if workspace else ".rds").object
        except Exception as error:
            if _is_unsupported(source, error):
                raise InputError(
                    f"{source.name} holds an R object that can be read only in R, such as a fitted "
                    "model, a plot or a function. Load the file in R, and save the data frame "
                    'alone with saveRDS(data, "trial.rds").'
                ) from error
            raise
        objects = _Objects(check_encoding(encoding or "utf-8"))
        named = objects.pairs(root) if workspace else {"": root}
        name, frame = _choose(source.name, named, objects, options, sheet)
        names, vectors = objects.names(frame), frame.value
        survs = [i for i, node in enumerate(vectors) if "Surv" in objects.attribute(node, "class")]
        keep = sorted({*needed(names, options), *survs})
        columns = {i: objects.column(names[i], vectors[i]) for i in keep}
    rows = max((len(column.values) for column in columns.values()), default=1)
    kind = f"R data frame {name!r}" if name else "R data frame"
    warnings = (assumed(source.name, "cp1252"),) if objects.guessed else ()
    return Table(source.name, kind, names, columns, rows, warnings=warnings)


def _is_unsupported(source: Source, error: Exception) -> bool:
    """Whether the parser met something that it does not know, in a file that is whole."""
    # A compressed file has passed its checksum, and a workspace ends with R's mark for NULL.
    is_whole = bool(source.packing) or source.data.rstrip().endswith((b"\0\0\0\xfe", b"\n254"))
    is_unknown = isinstance(error, NotImplementedError | RecursionError | KeyError)
    return is_whole and (is_unknown or "RObjectType" in str(error) or bool(source.packing))


def _choose(
    source: str,
    named: dict[str, Any],
    objects: "_Objects",
    options: ReadOptions,
    sheet: str | int | None,
) -> tuple[str, Any]:
    frames = objects.frames(named)
    # A fitted model keeps the rows that it used, so what is inside an object must be asked for.
    inner = {n: f for n, f in objects.frames(named, in_classed=True).items() if n not in frames}
    if not frames and not inner:
        raise InputError(f"{source} holds no data frame. In R, save one with saveRDS().")
    if sheet is not None:
        name = pick(source, [*frames, *inner], sheet)
        return name, (frames | inner)[name]
    keys = sought(options)
    fitting, fitting_inner = (
        [n for n in found if len(keys & set(map(name_key, objects.names(found[n])))) >= 3]
        for found in (frames, inner)
    )
    if not frames or (fitting_inner and not fitting):
        choices = fitting_inner or list(inner)
        raise InputError(
            f"In {source}, the data frame is inside a list with a class of its own, such as a "
            f"fitted model: {quoted(choices)}. If it holds every subject, choose it with "
            f"{option('sheet', 'NAME')}, or save it alone with saveRDS() in R."
        )
    if len(choices := fitting or list(frames)) > 1:
        raise InputError(
            f"{source} holds {len(choices)} data frames: {quoted(choices)}. "
            f"Choose one with {option('sheet', 'NAME')}."
        )
    return choices[0], frames[choices[0]]


class _Objects:
    """Python values from rdata's tree of R objects."""

    def __init__(self, encoding: str) -> None:
        self.encoding, self.guessed = encoding, False

    def text(self, node: Any) -> str | None:
        if node.value is None:
            return None
        try:
            return node.value.decode("latin-1" if node.info.gp & _LATIN1 else self.encoding)
        except UnicodeError:
            self.guessed = True
            return node.value.decode("cp1252", "replace")

    def pairs(self, node: Any) -> dict[str, Any]:
        """A pairlist, such as a workspace or an object's attributes, by tag."""
        found = {}
        while node is not None and node.info.type.name == "LIST":
            symbol = node.tag.referenced_object or node.tag
            found[str(self.text(symbol.value))], node = node.value
        return found

    def values(self, node: Any) -> Any:
        """Strings as a list, numbers as floats with NaN for NA, and None for anything else."""
        if node.info.type.name == "STR":
            return [self.text(item) for item in node.value]
        if node.info.type.name in ("INT", "REAL", "LGL"):
            return np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
        return None

    def attribute(self, node: Any, name: str) -> list[Any]:
        found = self.pairs(node.attributes).get(name)
        values = None if found is None else self.values(found)
        return [] if values is None else list(values)

    def names(self, node: Any) -> list[str]:
        return [str(name) for name in self.attribute(node, "names")]

    def frames(self, named: dict[str, Any], *, in_classed: bool = False) -> dict[str, Any]:
        """The data frames among these objects, and within plain lists or, if asked, any list."""
        found = {}
        for name, node in named.items():
            classes = self.attribute(node, "class")
            if "data.frame" in classes:
                found[name] = node
            elif node.info.type.name == "VEC" and (in_classed or not classes):
                inner = self.names(node) or [str(i + 1) for i in range(len(node.value))]
                paths = [f"{name}${part}" if name else part for part in inner]
                found |= self.frames(
                    dict(zip(paths, node.value, strict=True)), in_classed=in_classed
                )
        return found

    def column(self, name: str, node: Any) -> Column:
        attributes = {tag: self.attribute(node, tag) for tag in self.pairs(node.attributes)}
        labels = self.pairs(node.attributes).get("labels")
        label_names = [] if labels is None else self.names(labels)
        return r_column(name, self.values(node), len(node.value), attributes, label_names)
