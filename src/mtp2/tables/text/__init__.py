"""Delimited text: its encoding, its separator, its lines and its rows."""
