"""Derivative-free minimisation over a box. Knows nothing of antennas."""

from nf2ff.optimize.driver import OptimizeResult, minimize
from nf2ff.optimize.methods import ParticleSwarm

__all__ = ["OptimizeResult", "ParticleSwarm", "minimize"]
