"""What an engineer reads from the sources: cuts, figures, the error band, the budget and warnings.

`report.describe` is the entry for a transform, and `trust` holds all that says how far to believe its result.
`pattern_figures` reads the figures: `hemisphere` finds the lobes, `beam`, `outline` and `beam_shape` follow the main
one, and `beam_figures` and `polarization_figures` give each figure an interval by the rules in `figures`.
`cuts`, `views`, `gain`, `maps` and `diagnostics` also work on a finished result, from its stored sources.
"""
