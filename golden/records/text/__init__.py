"""Delimited text, as spreadsheets, recorders and watches save it."""
