"""What a result says of the antenna: the cuts of a pattern, its figures and frame, and the elements of an array."""

from typing import Literal

from nf2ff.utils.arrays import ComplexArray, RealArray
from nf2ff.utils.schema import Record

Reason = Literal[
    "circular",
    "linear",
    "no-half-power",
    "no-sidelobe",
    "on-axis",
    "one-polarisation",
    "rival-peak",
    "round-beam",
    "shaped-beam",
    "single-beam",
    "split-beam",
]


class Cut(Record):
    """The far field r·E·exp(+jkr) against signed θ, at one φ. Each array has a value for each θ.

    The time convention is exp(+jωt), and the phase origin is the origin of the scan's coordinates, or of the entry's
    `frame`. In a frame, the values behind the scan's plane were not measured: they are null, and NaN in Python.
    """

    phi_deg: float
    """The plane of the cut, in degrees from +x toward +y."""
    theta_deg: RealArray
    """The angles from the +z axis, in degrees, rising within -90 to 90. A negative one lies toward φ + 180°."""
    e_theta: ComplexArray
    """The complex θ component, in the result's `field_unit`."""
    e_phi: ComplexArray
    """The complex φ component, in the result's `field_unit`."""
    co_db: RealArray
    """The Ludwig-3 co-polar level, in decibels relative to the peak of the whole pattern, under every `scale`."""
    cross_db: RealArray
    """The Ludwig-3 cross-polar level, in decibels relative to the same peak."""
    rhcp_db: RealArray | None
    """The right-hand circular level (IEEE), in decibels relative to the same peak.

    Null if the phase between Ex and Ey is unknown.
    """
    lhcp_db: RealArray | None
    """The left-hand circular level, likewise."""
    uncertainty: RealArray | None
    """The error band: a bound on the length of the complex vector error, in `field_unit`. Null for `pws`."""


class Metrics(Record):
    """The figures of a pattern, from the whole forward hemisphere and not only from its cuts.

    One that has no meaning for this beam is null, and its interval gives the reason.
    """

    directivity_dbi: float
    """The directivity at the peak, in dBi, of the forward hemisphere: as if nothing went behind the scan's plane."""
    peak_field: float
    """The length of the far field's vector at the peak, in the result's `field_unit`."""
    peak_theta_deg: float
    """The peak's angle from the +z axis, in degrees."""
    peak_phi_deg: float
    """The peak's angle from +x toward +y, in degrees from 0 to 360."""
    beamwidth_x_deg: float | None
    """The half-power beamwidth in degrees, on the great circle through the peak that runs toward x.

    Null if the beam meets the horizon first.
    """
    beamwidth_y_deg: float | None
    """The same on the great circle that runs toward y."""
    first_sidelobe_db: float | None
    """The highest lobe next to the beam on those two circles, in decibels relative to the peak. Null with none.

    The circles are turned to the axes of a beam that is rolled or split.
    """
    highest_sidelobe_db: float | None
    """The highest sidelobe in any direction, in decibels relative to the peak. Null with none."""
    highest_sidelobe_theta_deg: float | None
    """The θ of that lobe, in degrees. Beyond `trusted_angle_deg`, the lobe may not be real."""
    cross_polar_db: float | None = None
    """The Ludwig-3 cross-polar level over the co-polar, at the peak, in decibels.

    This and the next three are null unless both polarisations, and the phase between them, are known. This and the
    next are also null for a circular polarisation, unless `cuts.reference_deg` asks for them.
    """
    highest_cross_polar_db: float | None = None
    """The highest cross-polar level within the trusted angle, in decibels over the co-polar level at the peak."""
    axial_ratio_db: float | None = None
    """The major over the minor axis of the polarisation ellipse at the peak, in decibels; at most 100."""
    sense: Literal["right", "left", "linear"] | None = None
    """The hand of the polarisation at the peak (IEEE), or linear when the axial ratio is over 20 dB."""
    tilt_deg: float | None = None
    """The major axis of the polarisation at the peak, in degrees from +x toward +y, from -22.5 to 157.5.

    Null if the polarisation is near circular, or only one part of it is known.
    """
    phase_center_x_m: float | None = None
    """The x of the phase centre, in metres.

    That is the point about which the phase is most nearly constant within the half-power beam. Null unless both
    beamwidths are known, and for a ring.
    """
    phase_center_y_m: float | None = None
    """The y of the phase centre, in metres."""
    phase_center_z_m: float | None = None
    """The z of the phase centre, in metres. It is negative behind the plane z = 0."""
    trusted_angle_deg: float
    """The θ in degrees out to which the band is under -25 dB of the peak, and 1.5 dB of any level over -20 dB.

    For `pws`, which has no band, it is the lesser of the geometric and the alias-free angle. In a `frame`, it
    is less by the frame's tilt.
    """
    geometric_angle_deg: float
    """The classical valid angle in degrees: the θ of the steepest line from the antenna's edge to the scan's."""
    beam_shape: Literal["pencil", "fan", "shaped", "split"] | None = None
    """A `fan` is elongated, a `shaped` beam has a flat top or a long skirt, and a `split` one lies round a null."""
    beamwidth_major_deg: float | None = None
    """The widest half-power width through the peak, in degrees. Null if the beam meets the horizon first."""
    beamwidth_minor_deg: float | None = None
    """The narrowest half-power width through the peak, in degrees."""
    major_axis_deg: float | None = None
    """The direction in which an elongated beam is long, in degrees from +x toward +y, from -45 to 135; else null."""
    center_theta_deg: float | None = None
    """The θ of the middle of the half-power beam, in degrees. It says where a shaped beam points."""
    center_phi_deg: float | None = None
    """The φ of that middle, in degrees from 0 to 360."""
    null_depth_db: float | None = None
    """The null between the lobes of a split beam, in decibels relative to the peak. Those are all main lobes."""
    null_theta_deg: float | None = None
    """The θ of that null, in degrees."""
    null_phi_deg: float | None = None
    """The φ of that null, in degrees from 0 to 360."""
    opposite_hand_db: float | None = None
    """The weaker circular polarisation over the stronger, at the peak, in decibels."""
    highest_opposite_hand_db: float | None = None
    """The weaker hand's highest level within the trusted angle, over the stronger at the peak. Null unless circular."""
    realised_gain_dbi: float | None = None
    """The gain at the peak over both polarisations, with the losses and the mismatch, in dBi. It needs `gain`."""
    eirp_dbm: float | None = None
    """The realised gain times `gain.input_power_w`, in dBm."""
    group_delay_s: float | None = None
    """The group delay at the peak in seconds, from 0 to 1 over the frequency step. Null unless the scan is a sweep."""


class Interval(Record):
    """Where a figure lies, given the error band. With no band, as for `pws`, a measured figure has no ends."""

    state: Literal["measured", "below", "above", "untrusted", "undefined"] = "measured"
    """How much is known of the figure.

    If `measured`, it lies from `low` to `high`. If `below` or `above`, the band hides it and only one end is known.
    If `untrusted`, it comes from beyond the trusted angle. If `undefined`, it has no meaning, as the φ of a peak on
    the axis has none, and `reason` says why.
    """
    low: float | None = None
    """The least value, in the figure's own unit. Null if there is no such end."""
    high: float | None = None
    """The greatest value, in the figure's own unit. Null if there is no such end."""
    reason: Reason | None = None
    """Why an `undefined` figure has no meaning. It is a stable code, so a program can test for it."""


class Element(Record):
    """One element of an array: its radiating current, coupling included, and not what was fed to it."""

    x_m: float
    """The element's x, in metres."""
    y_m: float
    """The element's y, in metres."""
    amplitude_db: float
    """The amplitude, in decibels relative to the strongest element.

    If weights were intended, all elements are instead scaled by one complex factor, so that the median amplitude and
    the mean phase of the live ones are as intended.
    """
    phase_deg: float
    """The phase against the same reference, in degrees from -180 to 180."""
    amplitude_uncertainty_db: float
    """How far the amplitude may be off either way, in decibels."""
    phase_uncertainty_deg: float
    """How far the phase may be off either way, in degrees. It is 180 where the phase is unknown."""
    dead: bool
    """Whether the element lies far under its neighbours, allowing for any intended taper."""
    correction_db: float | None
    """The decibels to add to its setting, to get what was intended. Null if nothing was, or if the element is dead."""
    correction_deg: float | None
    """The degrees to add to its phase setting, likewise."""


class Frame(Record):
    """The antenna's own axes and origin, in the scan's coordinates."""

    x_axis: tuple[float, float, float]
    """Its x axis, as a unit vector."""
    z_axis: tuple[float, float, float]
    """Its z axis, as a unit vector."""
    origin_m: tuple[float, float, float]
    """Its origin, in metres."""
    azimuth_deg: float
    """The same axes as angles: how far z is turned toward +x, in degrees."""
    elevation_deg: float
    """How far z is then raised toward +y, in degrees."""
    roll_deg: float
    """How far the frame is then turned about its z, from +x toward +y, in degrees."""
    scan_trusted_angle_deg: float
    """The trusted angle about the scan's own z axis, in degrees. That of the metrics is the cone which fits in it."""
