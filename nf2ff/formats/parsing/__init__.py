"""What several readers need: text, times, fields, rows, grids, and opening containers safely.

A function that takes `notes` appends to it a sentence for each thing that it assumed or left out.
"""
