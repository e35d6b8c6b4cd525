"""All the readings that some sources can give, from the factors of their matrix."""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from nf2ff.inference.basis import Basis
from nf2ff.inference.posterior import Projection
from nf2ff.model.operators import are_apart, are_twins
from nf2ff.model.receivers import Receivers
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils.compiled import energy
from nf2ff.utils.linear_algebra import solve_lower, sparse_product


class Block(NamedTuple):
    """Some readings, and the entries of x that reach those alone."""

    rows: slice
    columns: np.ndarray
    basis: Basis


class DenseSpan:
    """A `Span`. An ideal probe's Ex and Ey are separate blocks on a sheet, which is an eighth of the work."""

    blind_to: frozenset[str] = frozenset()
    shortfall = 0.0

    def __init__(self, receivers: Receivers, sources: SourceBasis, expected_rank: float, tolerance: float) -> None:
        self.sources = self._sketched = sources
        self.blocks: list[Block] = []
        components = sources.components
        if sources.lattice is not None or not are_apart(receivers, components):
            basis = Basis(receivers, sources, expected_rank, tolerance)
            self.blocks.append(Block(slice(0, receivers.rows), np.arange(sources.count), basis))
        else:
            count = sources.count // len(components)
            for index, channel in enumerate(receivers.channels):
                if index == 0 or not are_twins(receivers, components):
                    own = replace(sources, components=(components[index],))
                    basis = Basis(Receivers([channel]), own, expected_rank / len(components), tolerance)
                self.blocks.append(Block(receivers.slices[index], index * count + np.arange(count), basis))
        self.spare = np.concatenate([np.maximum(1 - block.basis.leverage, 1e-6) for block in self.blocks])

    def with_sources(self, sources: SourceBasis) -> "DenseSpan":
        """For other sites of the same volume, which span the same readings."""
        (block,), span = self.blocks, copy.copy(self)
        span.sources = sources
        span.blocks = [Block(block.rows, np.arange(sources.count), block.basis.with_sources(sources))]
        return span

    def project(self, readings: np.ndarray, weights: np.ndarray) -> Projection:
        parts = []
        for rows, _, basis in self.blocks:
            columns = basis.weighted(weights[rows])
            coefficients = columns.coefficients(readings[rows])
            modelled = columns.readings(coefficients)
            noise = energy((readings[rows] - modelled)[weights[rows] > 0]) / len(modelled)
            parts.append((modelled, *basis.resolved(columns, coefficients, noise)))
        modelled, currents, resolved = map(np.concatenate, zip(*parts, strict=True))
        return Projection(modelled, readings - modelled, self._sketched, currents, resolved)

    def overlap(self, weights: np.ndarray, errors: sparse.csr_array, indices: np.ndarray) -> np.ndarray:
        parts = []
        for rows, _, basis in self.blocks:
            columns = basis.weighted(weights[rows])
            own = np.flatnonzero((rows.start <= indices) & (indices < rows.stop))
            local = indices[own] - rows.start
            of_left = sparse_product(errors[own].conj(), columns.weights[local], columns.left, local)
            parts.append(solve_lower(columns.lower, of_left.conj()).T)
        return np.vstack(parts)

    def flat_fit(self, readings: np.ndarray, regularization: float) -> np.ndarray:
        """`Basis.flat_fit` for all blocks, from (..., rows) to (..., sources)."""
        return np.concatenate(
            [basis.flat_fit(readings[..., rows], regularization) for rows, _, basis in self.blocks], -1
        )

    def readings(self, currents: np.ndarray) -> np.ndarray:
        """A·x."""
        return np.concatenate([basis.readings(currents[columns]) for _, columns, basis in self.blocks])
