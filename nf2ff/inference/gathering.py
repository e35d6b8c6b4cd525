"""Drawing the volume's sites together round the metal.

A prior can only be as tight as its sites lie close to the antenna's currents, and a whole fine lattice would cost too
much. So the first sites are few and random, and a first fit shows where to draw the next.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from nf2ff.inference.atoms import Atoms
from nf2ff.inference.dense import DensePosterior
from nf2ff.inference.layout import Layout, thinned, with_volume
from nf2ff.inference.prior import LEAST_SITE
from nf2ff.inference.span import DenseSpan
from nf2ff.model.source_basis import Part

#: More still help a little, but every round's work grows with them.
GATHERED_SITES = 400


def gathered(layout: Layout, first: DensePosterior, weights: np.ndarray) -> tuple[Layout, Atoms, np.ndarray]:
    """The layout with new sites, its atoms, and the prior of the `first` fit carried over to them."""
    support, old = layout.support, first.atoms.parts[1]
    assert isinstance(layout.span, DenseSpan)
    assert support.depths is not None
    determined = old.of(first.variance * first.sensitivities).sum(axis=0)
    whole = with_volume(layout.sources, support.deep_parts, support.depths)
    # In proportion to its square, as so early a fit is still vague. A wide antenna needs a site for each of its values.
    sources = thinned(whole, max(GATHERED_SITES, int(first.freedom)), _blurred(old, determined) ** 2)
    span = layout.span.with_sources(sources)
    atoms = Atoms(span, weights, first.atoms.beam)

    # Each neighbourhood keeps its variance, however many sites now share it.
    new, variance = atoms.parts[1], old.of(first.variance)
    sites = _blurred(old, variance.sum(axis=0)) / _blurred(new, 1.0)
    kinds = variance.sum(axis=1) / (variance.sum() or 1)
    before, after = first.variance[: old.columns.start], first.variance[old.columns.stop :]
    carried = np.concatenate([before, np.outer(kinds, sites[new.active]).ravel(), after])
    return replace(layout, sources=sources, span=span), atoms, carried


def _blurred(volume: Part, values: np.ndarray | float) -> np.ndarray:
    """Its sites' values, each spread over the places next to it in the whole lattice."""
    spread = np.zeros(volume.lattice.shape)
    spread[volume.active] = values
    return ndimage.gaussian_filter(spread, 1, mode="constant") + LEAST_SITE * spread.max()
