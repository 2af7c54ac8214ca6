"""Results and messages in the form that R takes them."""

import re
from typing import Any

Plain = dict[str, Any]
_LARGEST_R_INTEGER = 2**31 - 1
_R_WORDS = {
    "`analyze`": "`tsbr_analyze`",
    "a range, use fit.": "a range, use tsbr_fit().",
    "printout(full=True)": "summary()",
}


def reply_with(result: Any) -> Plain:
    """A result's JSON and its printout, as R's `tsbr_result` and `print` methods expect them."""
    saved = result.to_dict()
    warnings = [notice | {"message": in_r_words(notice["message"])} for notice in saved["warnings"]]
    return {"result": saved | {"warnings": warnings}, "text": {"full": in_r_words(str(result))}}


def in_r_words(text: str) -> str:
    """A message with Python's names and constants replaced by R's."""
    for python, r in _R_WORDS.items():
        text = text.replace(python, r)
    return re.sub(r"(?<=\w=)(True|False)\b", lambda found: found[0].upper(), text)


def safe_for_r(value: Any) -> Any:
    """reticulate wraps an integer around if it has more than 32 bits, so those go as doubles."""
    if isinstance(value, dict):
        return {name: safe_for_r(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [safe_for_r(item) for item in value]
    return float(value) if isinstance(value, int) and abs(value) > _LARGEST_R_INTEGER else value
