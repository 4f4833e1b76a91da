"""What keeps the time and memory that a broker's traffic can cost bounded."""

PAYLOAD_BYTES = 4 * 2**20  # also after decompression
NESTING = 32
PARTS = 100_000  # JSON objects and lists, or Sparkplug metrics, in one payload
READINGS = 250_000  # of the plant's tags in one payload
NAME_LENGTH = 1024  # of a topic or a tag
ARRAY_LENGTH = 64  # a longer array of plain values is a waveform, not a row of signals
LEARNT_TAGS = 200_000  # when no plant file says which tags to read
LEARNT_LETTERS = 40_000_000  # in all of their names
REMEMBERED_BYTES = 64 * 2**20  # of topics and their layouts; past it they are forgotten, and met anew
DEFINITIONS = 500_000  # Sparkplug metrics, and Siemens data points
OTHERS_DEFINITIONS = 20_000  # of Sparkplug nodes that the plant does not read, kept in case a reload adds them


class BadPayload(Exception):
    """Nothing of this message is read. The text gives the cause."""


def check_place(name: str, depth: int = 0) -> None:
    """Refuses to go on below a name that is too long or too deep."""
    if depth > NESTING:
        raise BadPayload(f"it is nested more than {NESTING} deep")
    if len(name) > NAME_LENGTH:
        raise BadPayload(f"a name in it is longer than {NAME_LENGTH} characters")
