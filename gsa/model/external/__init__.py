"""Models that run in other processes: Python functions and commands."""
