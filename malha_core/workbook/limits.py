"""The largest input that Malha takes. Each is far above real use, and is checked before the work it guards."""

MEGABYTE = 2**20

FILE_BYTES = 50 * MEGABYTE
UNPACKED_BYTES = 600 * MEGABYTE
"""This is roomy, because a sheet formatted down to its last row unpacks to hundreds of megabytes of empty cells."""
SHARED_BYTES = 64 * MEGABYTE
"""This bounds the parts that are read whole: the texts, the styles and the list of sheets."""
ROWS = 100_000
"""The most filled rows in one sheet."""
CELLS = 1_000_000
"""The most filled cells in all the sheets that are read."""
AREA = 5_000_000
"""The most cells from A1 to a sheet's last filled row and column."""

PERIODS = 36
PRODUCTS = 200
GROUP_DEPTH = 50
PLACES = 2_000
ARCS = 20_000
ROUTES = 20_000
STOCK_DAYS = 20_000_000
"""The most daily stocks, which is places × products × days."""
TRIP_DAYS = 10_000
"""The most days from a lot's departure to its delivery."""
NUMBER = 1e15
"""Past this a spreadsheet no longer keeps whole units."""
