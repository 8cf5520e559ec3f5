"""One click command a file. A module named NAME, here or in a folder below, with a `command`, is `dftcheck NAME`."""
