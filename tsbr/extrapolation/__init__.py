"""Survival gained beyond the trial, when the effect wanes in each patient."""
