"""Scans that are kept as tables of text, whatever file holds them.

`table.read` is the way in. `cells` finds the separator and parses numbers, `layout` finds the headings and each
column's role (through `headings`), and `body` the rows of data. `sweeps` first joins blocks into one.
"""
