from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    NO_ANSWER = 3
    INTERRUPTED = 130
