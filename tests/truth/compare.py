"""Adding noise to samples, and measuring a result against the truth."""

import numpy as np


def noisy(samples, level_db=-60, seed=0):
    """White noise on each field, relative to the largest sample."""
    rng, fields = np.random.default_rng(seed), [name for name in ("ex", "ey", "ez") if name in samples]
    size = max(np.abs(samples[name]).max() for name in fields) * 10 ** (level_db / 20) / np.sqrt(2)
    shape = (2, *samples[fields[0]].shape)
    return samples | {name: samples[name] + size * np.tensordot([1, 1j], rng.normal(size=shape), 1) for name in fields}


def errors(found, truth):
    """θ, and the length of the complex vector error over the truth's peak, along all cuts. Nothing is fitted."""
    true = np.hstack([truth(cut.theta_deg, cut.phi_deg) for cut in found.cuts])
    ours = np.hstack([(cut.e_theta, cut.e_phi) for cut in found.cuts])
    theta = np.concatenate([cut.theta_deg for cut in found.cuts])
    return theta, np.linalg.norm(ours - true, axis=0) / np.linalg.norm(true, axis=0).max()


def levelled(found, truth):
    """The truth times the one complex factor that fits best within 45°, as drift leaves that factor open."""
    true = np.hstack([truth(cut.theta_deg, cut.phi_deg) for cut in found.cuts])
    ours = np.hstack([(cut.e_theta, cut.e_phi) for cut in found.cuts])
    inner = np.abs(np.concatenate([cut.theta_deg for cut in found.cuts])) <= 45
    factor = np.vdot(true[:, inner], ours[:, inner]) / np.vdot(true[:, inner], true[:, inner])
    return lambda theta, phi: np.multiply(truth(theta, phi), factor)


def band_over_error(found, truth):
    """At each angle within 80°."""
    theta, error = errors(found, truth)
    peak = max(np.linalg.norm(truth(cut.theta_deg, cut.phi_deg), axis=0).max() for cut in found.cuts)
    return (np.concatenate([cut.uncertainty for cut in found.cuts]) / peak / error)[np.abs(theta) <= 80]


def error_db(found, truth, within_deg=60):
    theta, error = errors(found, truth)
    return 20 * np.log10(error[np.abs(theta) <= within_deg].max() + 1e-16)


def codes(found):
    return {warning.code for warning in found.warnings}


def corrected(found):
    return {error.term for error in found.range_errors if error.state == "corrected"}


def entry(found, term):
    return next(error for error in found.range_errors if error.term == term)


def assert_trust_holds(found, truth):
    """Within the trusted angle, nothing is off by -25 dB of the peak."""
    theta, error = errors(found, truth)
    assert error[np.abs(theta) < found.metrics.trusted_angle_deg].max(initial=0) < 10 ** (-25 / 20)
