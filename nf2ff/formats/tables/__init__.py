"""Scans that are kept as tables of text, whatever file holds them.

`table.read` is the way in. `lines` finds the separator, `layout` the headings and each column's role (through
`headings`), and `body` the rows of data, whose numbers `cells` parses. `sweep_blocks` first joins blocks into one.
"""
