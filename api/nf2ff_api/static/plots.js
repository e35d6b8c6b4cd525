// Drawing, by Plotly.
const BLUE = "#1763a6";
const ORANGE = "#d9730d";
const RED = "#e8112d";
const FLOOR_DB = -70;
const CYCLE = [[0, "#2b2238"], [0.25, "#3f7fc1"], [0.5, "#f3f1ee"], [0.75, "#c1553f"], [1, "#2b2238"]];
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2733" };
const QUIET = { responsive: true, displayModeBar: false };

const axis = (text, more) => ({ title: { text, standoff: 6 }, zeroline: false, automargin: true, ...more });
const titled = (text) => ({ font: FONT, title: { text, font: { size: 13 } }, margin: { l: 50, r: 10, t: 34, b: 40 } });
const decibels = (ratio) => 20 * Math.log10(Math.max(ratio, 1e-15));

function components(metrics, basis) {
  const hands = [["rhcp_db", "Right-hand"], ["lhcp_db", "Left-hand"]];
  if (basis === "circular") return metrics.sense === "left" ? hands.reverse() : hands;
  return [["co_db", "Co-polar"], ["cross_db", "Cross-polar"]].slice(0, metrics.sense ? 2 : 1);
}

export function drawCut(element, found, index, basis, overlay) {
  const cut = found.cuts[index];
  const { peak_field: peak, trusted_angle_deg: trusted } = found.metrics;
  const shown = components(found.metrics, basis);
  const [main] = shown[0];
  const line = (y, name, style) => ({ x: cut.theta_deg, y, name, mode: "lines", line: style, hovertemplate: "%{y:.2f} dB" });
  const traces = shown.map(([field, name], order) => line(cut[field], name, { color: order ? ORANGE : BLUE, width: 2 }));
  if (overlay) traces.push(line(overlay.found.cuts[index][main], overlay.name, { color: "#333", width: 1.3, dash: "dash" }));
  if (cut.uncertainty) {
    const edge = (sign) => cut[main].map((level, i) => decibels(10 ** (level / 20) + (sign * cut.uncertainty[i]) / peak));
    const [low, high] = [edge(-1), edge(1)];
    traces.push(
      { ...line(low, "", { width: 0 }), showlegend: false, hovertemplate: null, hoverinfo: "skip" },
      {
        ...line(high, "Error band", { width: 0 }), fill: "tonexty", fillcolor: "rgba(23, 99, 166, 0.2)",
        text: low.map((level) => (level < -200 ? "−∞" : level.toFixed(1))), hovertemplate: "%{text} to %{y:.1f} dB",
      },
    );
  }
  const shade = (sign) => ({
    type: "rect", x0: sign * trusted, x1: sign * 90, yref: "paper", y0: 0, y1: 1,
    fillcolor: "rgba(90, 100, 110, 0.14)", line: { width: 0 }, layer: "below",
  });
  const layout = {
    font: FONT, margin: { l: 55, r: 15, t: 30, b: 45 }, hovermode: "x unified", showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    xaxis: axis("θ", { range: [-90, 90], ticksuffix: "°" }),
    yaxis: axis("dB relative to the peak", { range: [FLOOR_DB, 3] }),
    shapes: trusted < 90 ? [shade(-1), shade(1)] : [],
  };
  Plotly.react(element, traces, layout, QUIET);
}

export function drawMap(element, picture, title, [zmin, zmax], inCosines, rejected = []) {
  const scaled = (values) => values.map((value) => (inCosines ? value : 1000 * value));
  const trace = {
    type: "heatmap", x: scaled(picture.x), y: scaled(picture.y), z: picture.values, zmin, zmax,
    colorscale: zmin === -180 ? CYCLE : "Viridis", colorbar: { thickness: 10, outlinewidth: 0 }, hoverongaps: false,
    hovertemplate: "%{x:.4~g}, %{y:.4~g}: %{z:.1f}<extra></extra>",
  };
  const [across, up] = inCosines ? ["u", "v"] : ["x (mm)", "y (mm)"];
  const plain = { showgrid: false, constrain: "domain" };
  const rings = {
    name: "Rejected", mode: "markers", showlegend: false,
    x: scaled(rejected.map((sample) => sample.x_m)), y: scaled(rejected.map((sample) => sample.y_m)),
    marker: { symbol: "circle-open", size: 11, color: RED, line: { width: 2 } },
    customdata: rejected.map((sample) => sample.index), hovertemplate: "Rejected sample %{customdata}<extra></extra>",
  };
  const layout = { ...titled(title), xaxis: axis(across, plain), yaxis: axis(up, { ...plain, scaleanchor: "x" }) };
  Plotly.react(element, rejected.length ? [trace, rings] : [trace], layout, QUIET);
}

export function drawDrift(element, drift, title) {
  const [span, across] = drift.duration_s ? [drift.duration_s / 60, "Time (min)"] : [100, "Progress through the scan (%)"];
  const x = drift.progress.map((progress) => span * progress);
  const curve = (y, name, color, yaxis, unit) => ({ x, y, name, yaxis, mode: "lines", line: { color }, hovertemplate: `%{y:.2f}${unit}` });
  const layout = {
    ...titled(title), showlegend: false, hovermode: "x unified", xaxis: axis(across, { anchor: "y2", hoverformat: ".1f" }),
    yaxis: axis("Phase (°)", { domain: [0.46, 1] }), yaxis2: axis("Gain (dB)", { domain: [0, 0.38] }),
  };
  Plotly.react(element, [curve(drift.phase_deg, "Phase", BLUE, "y", "°"), curve(drift.gain_db, "Gain", ORANGE, "y2", " dB")], layout, QUIET);
}

export function drawConvergence(element, x, costs, across) {
  const trace = { x: [...x], y: [...costs], mode: "lines", line: { color: BLUE }, hovertemplate: "%{y:.2f} dB<extra></extra>" };
  // Left to itself, the axis would magnify the last millionths of a decibel.
  const range = [costs.reduce((a, b) => Math.min(a, b)) - 0.5, costs.reduce((a, b) => Math.max(a, b)) + 0.5];
  Plotly.react(element, [trace], { ...titled("Convergence"), xaxis: axis(across), yaxis: axis("Cost (dB)", { range }) }, QUIET);
}
