"""Annotations by which an EDF+ file says what the format cannot: that samples are missing, or are only padding."""

#: The equipment that the header names, so that other files' annotations need not be searched.
EQUIPMENT = "ecgrtl"
#: From its onset on, samples only fill the last data record.
PADDING = "Padding"
#: Followed by the signal's number from 0.
MISSING_IN = "Missing in signal "
