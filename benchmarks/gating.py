"""The time gate on seeded draws of antennas in rooms that echo: python benchmarks/gating.py [FIRST LAST]."""

import sys
import tempfile
from pathlib import Path

import numpy as np

import nf2ff

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))
from truth import antennas, echoes, zoo

#: Seeds from 1000 up are held out: never tune on them.
SEEDS = (1000, 1011)
FAMILIES = ("horn", "patch", "panel", "column")
WITHIN_DEG = 50
#: Each case's place in the band, from 0 to 1, and its gate.
CASES = {"no gate": (0.5, None), "gated, middle": (0.5, "auto"), "gated, highest": (1.0, "auto")}


def judged(
    path: Path, room: echoes.Room, antenna: antennas.Antenna, place: float, gate: str | None
) -> tuple[float, ...]:
    """The largest error in decibels, the percentage of angles that the band covers, and its median slack."""
    index = round(place * (room.frequencies - 1))
    picked = {"frequency_hz": room.ratios[index] * echoes.FREQUENCY}
    found = nf2ff.transform(path, solver="lsq", gate=gate, input=picked).frequencies[0]
    errors, bands, levels = [], [], []
    for cut in found.cuts:
        truth = np.array(room.far_field(antenna, index, cut.theta_deg, cut.phi_deg))
        inside = np.abs(cut.theta_deg) <= WITHIN_DEG
        errors += list(np.linalg.norm([cut.e_theta, cut.e_phi] - truth, axis=0)[inside])
        bands += list(cut.uncertainty[inside])
        levels += list(np.linalg.norm(truth, axis=0))
    ratios = np.divide(bands, errors)
    return 20 * np.log10(max(errors) / max(levels)), 100 * np.mean(ratios >= 1), 20 * np.log10(np.median(ratios))


def main(first: int, last: int) -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "sweep.h5"
        for seed in range(first, last + 1):
            family = FAMILIES[seed % len(FAMILIES)]
            antenna = zoo.FAMILIES[family](np.random.default_rng(seed), (seed % 3 * 10, 0))
            room = echoes.draw(seed, antenna)
            nf2ff.write_scan(nf2ff.Scan(**room.measure(antenna), aperture_size=antenna.size_m), path)
            rows.append([judged(path, room, antenna, *case) for case in CASES.values()])
            print(seed, family, np.round(rows[-1]).tolist(), flush=True)
    for name, (errors, coverage, slack) in zip(CASES, np.transpose(rows, (1, 2, 0)), strict=True):
        print(
            f"{name}: error {np.median(errors):.0f} dB, at worst {errors.max():.0f}; the band covers "
            f"{np.median(coverage):.0f} %, at worst {coverage.min():.0f}, with {np.median(slack):.0f} dB to spare"
        )


if __name__ == "__main__":
    main(*(map(int, sys.argv[1:]) if sys.argv[1:] else SEEDS))
