"""The levels of every test and interval that the user does not set."""

#: The chance that a check treats clean data, or warns of it, over all of its columns or pairs.
FALSE_ALARMS = 1e-3
CONFIDENCE = 0.95
