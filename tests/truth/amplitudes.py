"""Amplitude-only scans of antennas of closed form. Lengths are in wavelengths."""

import numpy as np

from truth.closed_form import FREQUENCY, WAVELENGTH, Dipoles


def measure(antenna, passes=("ey",), distances=(3, 6), points=33, noise_db=-60, gain_db=0, offset=(0, 0), seed=0):
    """Keyword arguments for `Scan`. The planes after the first have the gain and the sideways offset."""
    axis = (np.arange(points) - (points - 1) / 2) * 0.5
    z, y, x = (grid.ravel() for grid in np.meshgrid(distances, axis, axis, indexing="ij"))
    further = z > distances[0]
    ex, ey, _ = antenna.near_field(x + offset[0] * further, y + offset[1] * further, z)
    fields = np.array([{"ex": ex, "ey": ey, "ed": (ex + ey) / np.sqrt(2)}[name] for name in passes])
    noise = np.random.default_rng(seed).normal(size=(*fields.shape, 2)) @ [1, 1j] / np.sqrt(2)
    amplitudes = np.abs(fields + noise * np.abs(fields).max() * 10 ** (noise_db / 20)) * 10 ** (gain_db * further / 20)
    positions = {"x": x * WAVELENGTH, "y": y * WAVELENGTH, "z": z * WAVELENGTH}
    return {"frequency": FREQUENCY, **positions, **dict(zip(passes, amplitudes, strict=True)), "amplitude_only": True}


def random_array(seed):
    """A steered beam, a difference pattern or an uncalibrated array, by turns; and its size in metres."""
    rng = np.random.default_rng([seed, 4])
    columns, rows = rng.integers(4, 10, 2)
    array = Dipoles.array(columns, rows, (rng.uniform(0, 30), rng.uniform(0, 360)))
    count = columns * rows
    weights = [
        np.ones(count),
        np.sign(array.positions[:count, rng.integers(2)]),
        np.exp(0.2 * rng.normal(size=count) + 1j * rng.uniform(0.3, 1) * rng.uniform(-np.pi, np.pi, count)),
    ][seed % 3]
    size = (0.55 * WAVELENGTH * columns, 0.55 * WAVELENGTH * rows)
    return Dipoles(array.positions, array.moments * np.tile(weights, 2)[:, None]), size


def turned(found, truth):
    """The truth at the one phase that fits best within 45°. The level is not fitted."""
    true = np.hstack([truth(cut.theta_deg, cut.phi_deg) for cut in found.cuts])
    ours = np.hstack([(cut.e_theta, cut.e_phi) for cut in found.cuts])
    inner = np.abs(np.concatenate([cut.theta_deg for cut in found.cuts])) <= 45
    turn = np.exp(1j * np.angle(np.vdot(true[:, inner], ours[:, inner])))
    return lambda theta, phi: np.multiply(truth(theta, phi), turn)


def error_and_band(found, antenna, within_deg=45):
    """The largest error within an angle, in dB of the true peak, and the share of 80° that the band covers.

    The error is that of the part which Ey decides, on the cuts φ = 0° and 90°, where a scan of Ey alone shows it.
    """
    first, _, last = found.cuts
    theta = first.theta_deg
    ours, true = (
        np.array([first.e_phi, last.e_theta]),
        np.array([antenna.far_field(theta, 0)[1], antenna.far_field(theta, 90)[0]]),
    )
    inner = np.abs(theta) <= within_deg
    error = np.abs(ours * np.exp(1j * np.angle(np.vdot(ours[:, inner], true[:, inner]))) - true)
    peak = np.linalg.norm(antenna.far_field(*np.mgrid[0:60:1.5, 0:360:3]), axis=0).max()
    covered = np.array([first.uncertainty, last.uncertainty]) >= error
    return 20 * np.log10(error[:, inner].max() / peak), covered[:, np.abs(theta) <= 80].mean()
