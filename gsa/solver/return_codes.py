"""Why the integration of a set stopped."""

from enum import IntEnum


class ReturnCode(IntEnum):
    RUNNING = 0
    SUCCESS = 1  # at the last output time, or at a steady state
    MAX_STEPS = 2
    SWITCH_METHOD = 3  # the other method, explicit or implicit, should be cheaper
    REGROWTH = 4  # a state came back from below its error floor
    UNRELIABLE = 5  # an error above the tolerance was accepted, and may have mattered
    NOT_FINITE = 6
    STEP_TOO_SMALL = 7
    UNBOUNDED = 8
    UNSTABLE = 9
    ENDLESS_EVENTS = 10
    BAD_SCHEDULE = 11  # an event's time is not a number, or its period is not positive
    CONVERGING = 12  # so near a steady state that Newton's method may finish
