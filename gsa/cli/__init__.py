"""The `gsa` command: flags in, exit status out."""
