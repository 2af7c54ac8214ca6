"""The trial, and the ways to read one. pandas loads only when a table is read."""

from tsbr.data import datasets
from tsbr.data.read import read_trial
from tsbr.data.trial import Trial

__all__ = ["Trial", "datasets", "read_trial"]
