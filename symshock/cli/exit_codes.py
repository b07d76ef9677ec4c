"""The exit codes of the command line."""

SUCCESS, REFUTED, BAD_INPUT, UNDECIDED = range(4)
INTERRUPTED, CLOSED_PIPE = 130, 141
