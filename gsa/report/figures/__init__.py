"""The figures, laid out in points and drawn by matplotlib."""
