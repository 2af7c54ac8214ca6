"""`tsbr validate`: an installed copy against reference values that it did not compute.

`groups.py` computes the observed values, and `references.csv` has the expected ones, which
scripts/make_validation_references.R remakes.
"""
