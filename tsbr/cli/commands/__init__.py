"""One module a command, named after it, with a function `command`.

These modules load for `--help`, so they import NumPy, pandas and the rest inside `command`.
"""
