"""Equations, functions and commands, behind one protocol."""
