"""Feeds: their bars, their dates, and which of them are holdings."""
