"""Whether an antenna meets its specification, given how well it was measured.

`requirements` is what a specification says, and `reading` takes it from a file. `judging` and `masks` hold a
result against it by the rule in `margins`, and give the `records`. `lot` gathers the verdicts of many units.
"""
