"""The plausible range: an interval for the conditional hazard ratio under any omitted covariate.

docs/range.md derives it, and r_helpers/R/plausible.R is its twin. Start at `plausible.py`.
"""
