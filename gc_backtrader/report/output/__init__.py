"""A document as text, HTML, CSV and JSON."""
