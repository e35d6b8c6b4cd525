"""The time that E and H take at 10,000 points; and with --accuracy, their errors and their band on the zoo."""

import argparse
import time

import numpy as np
from measuring import best_time, heading, row

import nf2ff
from nf2ff.model.sources import FREE_SPACE_OHMS
from truth import zoo
from truth.closed_form import WAVELENGTH

#: In wavelengths in front of z = 0.
DISTANCES = (0.25, 0.5, 1, 3, 30)
#: Three draws of each family, none of which the band was tuned on.
HELD_OUT = range(1000, 1021)
#: A horn that is fitted with a sheet, and a dish that is fitted with a volume too.
TIMED = (0, 4)
#: Of the square over which the power density is averaged, in wavelengths: about 4 cm² at 30 GHz.
SIDE = 2.0


def fitted(seed: int) -> nf2ff.Result:
    draw = zoo.draw(seed)
    return nf2ff.transform(nf2ff.Scan(**draw.samples), draw.options, solver="lsq")


def timing(result: nf2ff.Result) -> None:
    points_m = np.random.default_rng(0).uniform((-8, -8, 0.5), (8, 8, 10), (10_000, 3)) * WAVELENGTH
    wall_s, _ = best_time(lambda: nf2ff.near_fields(result, points_m=points_m))
    start = time.process_time()
    nf2ff.near_fields(result, points_m=points_m)
    row(result.frequencies[0].model.kind, f"{wall_s:.2f}", f"{time.process_time() - start:.2f}")


def scores(result: nf2ff.Result, seed: int, z: float) -> tuple[float, float, float]:
    """The largest error of E or H over the peak, the share of points in the band, and the error of the mean power."""
    antenna = zoo.draw(seed).antenna
    spread = antenna.extent[:2] + 1 + 2 * z
    points = np.column_stack([np.random.default_rng(seed).uniform(-0.5, 0.5, (300, 2)) * spread, np.full(300, z)])
    (found,) = nf2ff.near_fields(result, points_m=points * WAVELENGTH).frequencies
    true = antenna.fields(*points.T)
    errors = np.linalg.norm([found.e.T, FREE_SPACE_OHMS * found.h.T] - true, axis=1)
    error_db = 20 * np.log10((errors.max(axis=1) / np.linalg.norm(true, axis=1).max(axis=1)).max())

    area_m2 = (SIDE * WAVELENGTH) ** 2
    (plane,) = nf2ff.near_fields(result, plane={"z_m": z * WAVELENGTH}, average_area_m2=area_m2).frequencies
    offsets = SIDE * (np.arange(20) - 9.5) / 20
    e, h = antenna.fields(plane.peak_x_m / WAVELENGTH + offsets, plane.peak_y_m / WAVELENGTH + offsets[:, None], z)
    true_mean = np.cross(e, h.conj(), axis=0)[2].real.mean() / (2 * FREE_SPACE_OHMS)
    return error_db, (errors <= found.e_uncertainty).mean(), abs(10 * np.log10(plane.peak_average_w_m2 / true_mean))


def accuracy(results: dict[int, nf2ff.Result]) -> None:
    heading("Distance (λ)", "Refused", "Error (dB)", "In the band (%)", "Error of the mean power (dB)")
    for z in DISTANCES:
        answered = []
        for seed, result in results.items():
            try:
                answered.append(scores(result, seed, z))
            except nf2ff.InputError as refusal:
                print(f"Seed {seed}: {refusal}")
        errors_db, covered, power_db = np.array(answered).T
        row(
            z,
            len(results) - len(answered),
            f"{np.median(errors_db):.0f}, {errors_db.max():.0f}",
            f"{100 * np.median(covered):.0f}, {100 * covered.min():.0f}",
            f"{np.median(power_db):.2f}, {power_db.max():.2f}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--accuracy", action="store_true", help="give each figure's median and worst")
    if parser.parse_args().accuracy:
        accuracy({seed: fitted(seed) for seed in HELD_OUT})
    else:
        heading("Sources", "Wall time (s)", "CPU time (s)")
        for seed in TIMED:
            timing(fitted(seed))
