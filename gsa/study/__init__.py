"""A study as a frozen value, and the pipeline that runs it."""
