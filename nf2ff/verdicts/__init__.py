"""Whether an antenna meets its specification, given how well it was measured.

`requirements` is what a specification says, and `reading` takes it from a file. `judging` holds a result against it,
with the margins that `margins` finds, and gives the `records`. `lot` gathers the verdicts of many units.
"""
