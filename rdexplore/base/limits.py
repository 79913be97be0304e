"""Sizes past which input is refused at once, rather than left to exhaust the machine."""

MAX_FILE_BYTES = 1024**3  # also after decompression
MAX_ROWS = 20_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 250_000_000
MAX_JSON_VALUES = 3_000_000  # in an uploaded analysis, outside its packed arrays
MAX_FEATURES = 1_000
MAX_FEATURE_LEVELS = 10_000
MAX_FIXED_EFFECT_LEVELS = 1_000_000
MAX_ADJUST_COLUMNS = 200
MAX_GROUPS = 256
MAX_TERMS = 20
MAX_SLOPE_VALUES = 150_000_000  # rows near the cutoff, times the columns of their regression
MAX_MAGNITUDE = 1e70  # fourth powers of larger numbers overflow
