"""A scan's patterns with and without their echoes, found a block of frequencies at a time."""

from dataclasses import dataclass
from functools import cache, lru_cache, partial
from threading import RLock

import numpy as np

from nf2ff.errors import InputError
from nf2ff.gating.arrival import Band
from nf2ff.gating.beam_analysis import BeamAnalysis, analyse
from nf2ff.options import GateOptions, Options
from nf2ff.scan import Scan, frequency_of, pattern_axes, readings_at, with_fields
from nf2ff.scan.sliced import Shape, Sliced

#: By channel, each of shape (P,), or (places, P) in a block.
Readings = dict[str, np.ndarray]

#: The values of one channel in a block of every beam: 16 MB.
BLOCK_VALUES = 2**20
#: The most frequencies of a block. More would only keep a single frequency waiting for the others.
MOST_IN_BLOCK = 32
#: The blocks that are kept of each beam: that of a pattern, and those of its two neighbours.
KEPT_BLOCKS = 3
#: A reading is left ungated if the weights of its sample's missing frequencies add up to more.
MOST_MISSING = 0.7


@dataclass(frozen=True, eq=False)
class _Block:
    gated: Readings
    doubt: Readings


class TimeDomain:
    """The sweep that a scan is, or was picked from. Patterns have the scan's numbers, and any thread may ask.

    With a gate, a sweep that cannot be gated raises an `InputError`. Without one, it just shows no echoes.
    """

    def __init__(self, scan: Scan, options: Options) -> None:
        self.scan, self.options = scan, options
        self.sweep = scan.sweep or scan
        self.beam_count = len(scan.beam) if scan.beam else 1
        self.band: Band | None = None
        try:
            self.band = Band.of(self.sweep)
            if isinstance(options.gate, GateOptions):
                self.band.require_room_for(options.gate)
        except InputError:
            if options.gate is not None:
                raise
        self._block_size = int(np.clip(BLOCK_VALUES // (self.beam_count * len(scan.x)), 1, MOST_IN_BLOCK))
        self._lock = RLock()
        self._analysis = cache(self._analyse)
        self._block = lru_cache(KEPT_BLOCKS * self.beam_count)(self._filter_block)

    def analysis(self, beam: int) -> BeamAnalysis | None:
        """Of the beam of that number; None if it has no time response."""
        with self._lock:
            return self._analysis(beam)

    def locate(self, index: int) -> tuple[int, int]:
        """A pattern's beam, and the number of its frequency in the sweep."""
        beam, column = divmod(index, len(self.scan.frequency))
        if self.sweep is not self.scan:
            column = int(np.abs(self.sweep.frequency - frequency_of(self.scan, index)).argmin())
        return beam, column

    def measured(self, beam: int, column: int) -> Readings:
        """The sweep's readings at one frequency."""
        return readings_at(self.sweep, beam * len(self.sweep.frequency) + column)

    def gated(self, beam: int, column: int) -> Readings:
        """The same after the gate, if there is one."""
        analysis = self.analysis(beam)
        if analysis is None or analysis.gate is None:
            return self.measured(beam, column)
        block, row = self._block_of(beam, column)
        return {name: values[row].copy() for name, values in block.gated.items()}

    def doubt(self, index: int) -> Readings:
        """The part of a pattern's readings that may be an echo, or the gate's distortion. Empty if there is none."""
        beam, column = self.locate(index)
        analysis = self.analysis(beam)
        if analysis is None or (analysis.gate is None and not analysis.echoes.are_found):
            return {}
        block, row = self._block_of(beam, column)
        return {name: values[row].copy() for name, values in block.doubt.items()}

    def gated_scan(self) -> Scan:
        """The scan after the gate. Its readings are found as they are asked for, so the sweep must stay open."""
        axes = pattern_axes(self.scan)

        def read(name: str, place: Shape) -> np.ndarray:
            return self.gated(*self.locate(int(np.ravel_multi_index(place, axes))))[name]

        shape = (*axes, len(self.scan.x))
        fields = {name: Sliced(shape, partial(read, name), len(axes)) for name in readings_at(self.scan, 0)}
        return with_fields(self.scan, fields)

    def place_of(self, column: int) -> int:
        """A frequency's place in the band, from the lowest."""
        assert self.band is not None
        return int(np.flatnonzero(self.band.order == column)[0])

    def _analyse(self, beam: int) -> BeamAnalysis | None:
        try:
            return None if self.band is None else analyse(self.sweep, self.band, beam, self.options)
        except InputError:
            if self.options.gate is not None:
                raise
            return None

    def _block_of(self, beam: int, column: int) -> tuple[_Block, int]:
        number, row = divmod(self.place_of(column), self._block_size)
        with self._lock:
            return self._block(beam, number), row

    def _filter_block(self, beam: int, number: int) -> _Block:
        band, analysis = self.band, self.analysis(beam)
        assert band is not None
        assert analysis is not None
        places = np.arange(band.count)[number * self._block_size :][: self._block_size]
        found, applied = analysis.echoes.gate, analysis.gate
        gates = [found] if applied is None or applied is found else [found, applied]
        weights = np.array([gate.weights(places) for gate in gates])
        of_removed, of_kept = (share[:, None] for share in found.errors(places))
        own = [self.measured(beam, column) for column in band.order[places].tolist()]
        gated, doubt = {}, {}
        for name, filtered in self._filtered(beam, weights, places, analysis.arrivals.flight_s).items():
            measured = np.array([readings[name] for readings in own])
            filtered = np.where(np.isnan(filtered + measured), measured, filtered)
            direct = filtered[0]
            gated[name] = measured if applied is None else filtered[-1]
            doubt[name] = gated[name] - direct + of_removed * (measured - direct) + of_kept * direct
        return _Block(gated, doubt)

    def _filtered(self, beam: int, weights: np.ndarray, places: np.ndarray, flight_s: np.ndarray) -> Readings:
        """Weights of shape (gates, places, F) on each sample's sweep, which is read a block at a time.

        A missing reading is taken to be the direct wave alone. Where too many are missing, the answer is NaN.
        """
        band, analysis = self.band, self.analysis(beam)
        assert band is not None
        assert analysis is not None
        shared = analysis.echoes.gate.factor
        sums: Readings = {}
        missing: Readings = {}
        for start in range(0, band.count, self._block_size):
            part = slice(start, start + self._block_size)
            rows = [self.measured(beam, column) for column in band.order[part].tolist()]
            advance = np.exp(2j * np.pi * band.frequency[part, None] * flight_s)
            for name in rows[0]:
                aligned = np.array([readings[name] for readings in rows]) * advance
                is_missing = np.isnan(aligned)
                sums[name] = sums.get(name, 0) + weights[..., part] @ np.where(is_missing, 0, aligned)
                if is_missing.any():
                    lost = (weights[..., part] * shared[part]) @ is_missing / shared[places, None]
                    missing[name] = missing.get(name, 0) + lost
        for name, lost in missing.items():
            sums[name] *= np.divide(1, 1 - lost, out=np.full_like(lost, np.nan), where=np.abs(lost) <= MOST_MISSING)
        retard = np.exp(-2j * np.pi * band.frequency[places, None] * flight_s)
        return {name: values * retard for name, values in sums.items()}
