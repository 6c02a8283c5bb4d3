"""Study, and what it does: searches, validation, the scan and tomorrow's orders."""
