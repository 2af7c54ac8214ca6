"""Tables from files. The content decides the format; the extension is never trusted."""

import re
from dataclasses import replace

from tsbr._util.arguments import option
from tsbr.data.files.dataset_json import is_dataset_json, read_dataset_json
from tsbr.data.files.parquet import read_arrow
from tsbr.data.files.r_data import read_r
from tsbr.data.files.source import Source, load
from tsbr.data.files.statistical import read_statistical
from tsbr.data.files.text import read_text
from tsbr.data.files.workbook import read_workbook
from tsbr.data.reader.options import ReadOptions
from tsbr.data.reader.table import Table
from tsbr.errors import InputError

_SIGNATURES = {
    "workbook": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "SAS data set": rb"\x00{12}\xc2\xea\x81\x60",
    "SPSS": rb"\$FL[23]",
    # The header is 200 bytes of text and a table of 256 characters, in lines of 80.
    "SPSS portable": rb"(?s).{0,200}SPSS PORT FILE|.{456,480}SPSSPORT",
    "Stata": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01",
    "R data": rb"RD[XAB][23]\r?\n|[XB]\n(\x00{3}[\x02\x03]|[\x02\x03]\x00{3})|A\r?\n[23]\r?\n",
    "Parquet": rb"PAR1",
    "Feather": rb"ARROW1",
}
_NOT_READ = {
    "a SAS CPORT archive": rb"\*\*COMPRESSED\*\*",
    "a SAS catalog": rb"\x00{12}\xc2\xea\x81\x63",
    "a Git LFS pointer, not the data itself": rb"version https://git-lfs",
    "a PDF document": rb"%PDF",
    "a Zstandard archive": rb"\x28\xb5\x2f\xfd",
    "HTML or XML": rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml)",
    "JSON": rb"(\xef\xbb\xbf)?\s*(\[\s*)?\{\s*\"",
}


def read_table(
    path: object,
    options: ReadOptions,
    sheet: str | int | None,
    encoding: str | None,
    delimiter: str | None,
) -> Table:
    source = load(path)
    kind = format_of(source)
    if sheet is not None and kind not in ("workbook", "R data"):
        raise InputError(f"{source.name} ({kind}) has no sheets; leave {option('sheet')} out.")
    if delimiter is not None and kind != "text":
        raise InputError(f"{source.name} ({kind}) is not text; leave {option('delimiter')} out.")
    match kind:
        case "text":
            table = read_text(source, options, encoding, delimiter)
        case "Dataset-JSON":
            table = read_dataset_json(source, options)
        case "workbook":
            table = read_workbook(source, options, sheet)
        case "R data":
            table = read_r(source, options, sheet, encoding)
        case "Parquet" | "Feather":
            table = read_arrow(source, kind, options)
        case _:
            table = read_statistical(source, kind, options, encoding)
    return replace(table, format=", ".join([table.format, *source.packing]), sha256=source.sha256)


def format_of(source: Source) -> str:
    head = source.data[:512]
    if re.match(_NOT_READ["JSON"], head) and is_dataset_json(source):
        return "Dataset-JSON"
    for kind, signature in _NOT_READ.items():
        if re.match(signature, head):
            raise InputError(
                f"{source.name} is {kind}. tsbr reads delimited text, Excel, SAS (xpt and "
                "sas7bdat), Stata, SPSS, R, Parquet and CDISC Dataset-JSON files: export the data "
                "as one of those."
            )
    return next((kind for kind, start in _SIGNATURES.items() if re.match(start, head)), "text")
