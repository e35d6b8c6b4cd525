"""Derivative-free minimisation over a box. Knows nothing of antennas."""

from nf2ff.optimize.driver import OptimizeResult, minimize
from nf2ff.optimize.methods import ParticleSwarm, TaguchiGenetic, VortexSwarm

__all__ = ["OptimizeResult", "ParticleSwarm", "TaguchiGenetic", "VortexSwarm", "minimize"]
