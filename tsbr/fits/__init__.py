"""Estimators in pure Python."""
