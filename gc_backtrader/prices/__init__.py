"""Prices from files, frames and Yahoo, handed out as one kind of clean frame."""
