"""LaTeX mathematics, read so that it can be shown where there is no LaTeX."""
