"""The trial, and the ways to read one."""

from tsbr.data.trial import Trial

__all__ = ["Trial"]
