"""The range of a plane's values."""

# The maps act on grey levels from 0 to PEAK, whatever the picture's depth. A plane enters the
# encoder and leaves the decoder as uint16 samples, from 0 to WHITE.
PEAK, WHITE = 255, 65535

SAMPLE_UNIT = WHITE // PEAK
