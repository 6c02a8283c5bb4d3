"""What a cleaned frame carries in ``DataFrame.attrs``.

The values are plain, since pandas copies them at every step and writes them into Parquet files.
"""

SYMBOL = "symbol"
CLEANED = "gc_cleaned"
CHECKSUM = "gc_checksum"  # of the bars as cleaning left them
FINDINGS = "gc_findings"
ZONE = "zone"
CURRENCY = "currency"
INSTRUMENT_TYPE = "instrument_type"

KEPT = (ZONE, CURRENCY, INSTRUMENT_TYPE)  # through a second cleaning
