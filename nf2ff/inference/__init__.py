"""One statistical model of a scan: the antenna, the range's errors and the noise.

`learning.learn` is the way in. `search` lays out sources until their span holds the antenna's readings. In what is
left, `corrections` finds the outliers, the noise and the terms of `error_terms`. `fitting` then learns the prior, with
`gathering` for a volume. A span and a posterior are dense or matrix-free, and `posterior` says what both
answer.

The symbols throughout are:

==  ============================================================================
A   the matrix from currents to readings
b   the readings, over the largest of them
x   the currents of a `SourceBasis`
γ   the prior variance of each current
w   one over each reading's deviation
α   Tikhonov's damping; over the largest singular value, it is the `regularization`
==  ============================================================================

Evidence is the logarithm of the readings' marginal likelihood, in nats. A misfit is a squared residual over the
squared readings. Lengths are in wavelengths.
"""
