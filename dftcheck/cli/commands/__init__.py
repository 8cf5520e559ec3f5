"""One click command a file. A module here named NAME, with a `command`, is `dftcheck NAME`."""
