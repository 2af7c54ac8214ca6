"""`tsbr.export_r`."""

from tsbr.comparison.export import export_r as export_r
