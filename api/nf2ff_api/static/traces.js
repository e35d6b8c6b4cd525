// A cut or a grid as the plots need it: for each polarisation, its level and its phase.

/** The directivity leaves out what goes behind the scan's plane, and says so wherever it is shown. */
export const FORWARD = "forward hemisphere";
/** Under this level, or inside the error band, a phase means nothing. */
const PHASE_FLOOR_DB = -70;

/** @param {number} ratio */
export const decibels = (ratio) => 20 * Math.log10(Math.max(ratio, 1e-15));
/** @param {number} degrees */
export const radians = (degrees) => (degrees * Math.PI) / 180;

/**
 * p·a + q·b, for complex arrays and real factors.
 * @type {(p: number, a: Complex, q: number, b: Complex) => Complex}
 */
const mixed = (p, a, q, b) => ({
  re: a.re.map((value, i) => p * value + q * b.re[i]),
  im: a.im.map((value, i) => p * value + q * b.im[i]),
});

/**
 * One of a result's cuts, in the layout of a view's trace. Like a view, it leaves out what was not measured.
 * @param {Cut} cut
 * @param {number} referenceDeg
 * @returns {Trace}
 */
export function traceOfCut(cut, referenceDeg) {
  /** @param {(number | null)[]} values */
  const measured = (values) => /** @type {number[]} */ (values.filter((_, i) => cut.e_theta.re[i] !== null));
  const [e_theta, e_phi] = [cut.e_theta, cut.e_phi].map(({ re, im }) => ({ re: measured(re), im: measured(im) }));
  const turn = radians(cut.phi_deg - referenceDeg);
  const co = mixed(Math.cos(turn), e_theta, -Math.sin(turn), e_phi);
  const cross = mixed(Math.sin(turn), e_theta, Math.cos(turn), e_phi);
  const theta_deg = measured(cut.theta_deg);
  const phi_deg = theta_deg.map(() => cut.phi_deg);
  const uncertainty = cut.uncertainty && measured(cut.uncertainty);
  return { name: `φ = ${cut.phi_deg}°`, axes: { theta_deg }, theta_deg, phi_deg, co, cross, uncertainty };
}

/**
 * Whether each direction lies outside the trusted cone, which is about the scan's axis in any frame.
 * @param {Trace} trace
 * @param {Entry} found
 */
export function pastTrust({ theta_deg: thetas, phi_deg: phis }, { frame, metrics }) {
  if (!frame) return thetas.map((theta) => Math.abs(theta) > metrics.trusted_angle_deg);
  const { x_axis: x, z_axis: z } = frame;
  const scanAxis = [x[2], z[0] * x[1] - z[1] * x[0], z[2]];
  return thetas.map(radians).map((theta, i) => {
    const across = scanAxis[0] * Math.cos(radians(phis[i])) + scanAxis[1] * Math.sin(radians(phis[i]));
    return across * Math.sin(theta) + scanAxis[2] * Math.cos(theta) < Math.cos(radians(frame.scan_trusted_angle_deg));
  });
}

/**
 * (co ± j·cross)/√2 is the right and the left hand, for exp(+jωt).
 * @param {Trace} trace
 * @param {number} sign
 */
function hand(trace, sign) {
  const turned = { re: trace.cross.im.map((value) => -value), im: trace.cross.re };
  return mixed(Math.SQRT1_2, trace.co, sign * Math.SQRT1_2, turned);
}

/**
 * The polarisations that are known, the main one first.
 * @param {Trace} trace
 * @param {Metrics} metrics
 * @param {string} basis
 */
export function components(trace, metrics, basis) {
  /** @type {(name: string, key: string, field: Complex) => Component} */
  const component = (name, key, field) => {
    const lengths = field.re.map((re, i) => Math.hypot(re, field.im[i]));
    const levels = lengths.map((length) => decibels(length / metrics.peak_field));
    const phases = field.re.map((re, i) => {
      const hasSignal = levels[i] > PHASE_FLOOR_DB && lengths[i] > (trace.uncertainty?.[i] ?? 0);
      return hasSignal ? (Math.atan2(field.im[i], re) * 180) / Math.PI : null;
    });
    return { name, key, field, levels, phases };
  };
  if (basis === "circular") {
    const hands = [component("Right-hand", "rhcp", hand(trace, 1)), component("Left-hand", "lhcp", hand(trace, -1))];
    return metrics.sense === "left" ? hands.reverse() : hands;
  }
  const co = component("Co-polar", "co", trace.co);
  return metrics.sense ? [co, component("Cross-polar", "cross", trace.cross)] : [co];
}

/**
 * What the scale `name` makes of a component. The plots and the saved view both take their numbers from here.
 * @param {string} name
 * @param {Metrics} metrics
 */
export function scaleOf(name, metrics) {
  const isPhase = name === "phase";
  const peak = { dbi: metrics.directivity_dbi, gain: metrics.realised_gain_dbi }[name] ?? 0;
  const [title, unit, ending] = {
    phase: ["Phase (°)", "°", "phase_deg"],
    dbi: [`Directivity, ${FORWARD} (dBi)`, " dBi", "dbi"],
    gain: ["Realised gain (dBi)", " dBi", "gain_dbi"],
  }[name] ?? ["dB relative to the peak", " dB", "db"];
  return {
    title,
    unit,
    ending,
    isPhase,
    /** @type {(depth: number) => Pair} For a plot that reaches `depth` decibels under the peak. */
    range: (depth) => (isPhase ? [-180, 180] : [peak - depth, peak]),
    /** @param {Component} part */
    values: (part) => (isPhase ? part.phases : part.levels.map((level) => level + peak)),
    /**
     * The error band's lower and upper edge round a component, where there is one to show.
     * @type {(trace: Trace, part: Component) => number[][] | null}
     */
    band: ({ uncertainty }, part) => {
      if (isPhase || !uncertainty) return null;
      return [-1, 1].map((sign) =>
        part.levels.map(
          (level, i) => peak + decibels(10 ** (level / 20) + (sign * uncertainty[i]) / metrics.peak_field),
        ),
      );
    },
  };
}
