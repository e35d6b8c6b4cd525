"""All the readings that some sources can give, from the factors of their matrix."""

import copy
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from nf2ff.inference.atoms import Block
from nf2ff.inference.basis import Basis
from nf2ff.inference.posterior import Projection
from nf2ff.model.operators import are_apart, are_twins
from nf2ff.model.receivers import Receivers
from nf2ff.model.source_basis import SourceBasis
from nf2ff.utils.compiled import energy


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
            coefficients = basis.coefficients(readings[rows], basis.weighted(weights[rows]))
            modelled = basis.left @ coefficients
            noise = energy((readings[rows] - modelled)[weights[rows] > 0]) / len(modelled)
            parts.append((modelled, *basis.resolved(coefficients, noise)))
        modelled, currents, resolved = map(np.concatenate, zip(*parts, strict=True))
        return Projection(modelled, readings - modelled, self._sketched, currents, resolved)

    def overlap(self, weights: np.ndarray) -> Callable[[sparse.csr_array, np.ndarray], np.ndarray]:
        def of_rows(errors: sparse.csr_array, indices: np.ndarray) -> np.ndarray:
            parts = []
            for rows, _, basis in self.blocks:
                weighting = basis.weighted(weights[rows])
                own = np.flatnonzero((rows.start <= indices) & (indices < rows.stop))
                local = indices[own] - rows.start
                spread = sparse.csr_array((weighting.weights[local], (own, local)), (len(indices), len(basis.left)))
                parts.append(weighting.inverse @ (sparse.csr_array(errors.conj().T @ spread) @ basis.left).conj().T)
            return np.vstack(parts)

        return of_rows

    def flat_fit(self, readings: np.ndarray, regularization: float) -> np.ndarray:
        """The x of Tikhonov's fit of the sheet alone to each row of readings, with all patches and readings alike."""
        currents = np.zeros((len(readings), self.sources.count), complex)
        sheet = self.sources.parts[0].columns.stop
        for rows, columns, basis in self.blocks:
            own = columns[columns < sheet]
            currents[:, own] = basis.flat_fit(readings[:, rows], len(own), regularization)
        return currents

    def readings(self, currents: np.ndarray) -> np.ndarray:
        """A·x."""
        return np.concatenate(
            [
                basis.left @ (currents[columns].astype(basis.right.dtype) @ basis.right)
                for _, columns, basis in self.blocks
            ]
        )
