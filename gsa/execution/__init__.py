"""Chunks, the back ends that run them, and the results folder."""
