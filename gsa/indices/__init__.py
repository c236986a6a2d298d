"""Sensitivity indices: one file an estimator."""
