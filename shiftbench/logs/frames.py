"""A recorded frame, the same for every file format."""

from shiftbench.errors import InputError

# Time in seconds, channel, key (see `dbc.fields`), data. A plain tuple: there are millions.
Recorded = tuple[float, str, int, bytes]

# Keys for what a recording holds besides data frames.
ERROR_FRAME = -1
REMOTE_FRAME = -2
MAX_FRAME_BYTES = 64
# A first time stamp above this is a date or a machine's uptime, which nobody wants on a plot.
LATEST_PLAIN_START_S = 100_000
LARGEST_STANDARD_ID = 0x7FF
LARGEST_EXTENDED_ID = 0x1FFFFFFF


class NoFramesError(InputError):
    """The file is no recording of a bus, though it may be a log of decoded signals."""
