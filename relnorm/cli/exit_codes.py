"""What the program's exit code means. An answer that meets its goal gives 0."""

NOT_MET = 1
BAD_INPUT = 2
"""Also an output that cannot be written."""
NO_ANSWER = 3
CRASHED = 4
INTERRUPTED = 130
