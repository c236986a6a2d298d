"""One reader for every table, as people really save or type it."""
