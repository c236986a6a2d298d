"""Fitting a model to what is known, and what follows from the fit."""
