"""The ways from a measurement to sources: swarm, least squares and plane-wave spectrum."""
