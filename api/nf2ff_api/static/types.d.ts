// Types for the check of the page's JavaScript; the browser never loads this file.
// The service's documents are described only as far as the page reads them. /openapi.json has them in full.

type Pair = [number, number];
type Gapped = (number | null)[];
type Json = Record<string, any>;
type Field = HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement;
/** A name, a value, and perhaps a detail in small type. */
type Term = [name: string, value: string | Node, detail?: string];
/** A list repeats its name, and what is null or empty is left out. */
type Query = Record<string, string | number | boolean | number[] | null | undefined>;

declare const Plotly: {
  newPlot(element: Element, traces: object[], layout: object, config: object): void;
  react(element: Element, traces: object[], layout: object, config: object): void;
  relayout(element: Element, changes: object): void;
  purge(element: Element): void;
  toImage(figure: { data: object[]; layout: object }, options: object): Promise<string>;
};

// ---- What the service answers

interface Fault {
  name: string;
  reason: string;
  item: number | null;
  least: number | null;
  most: number | null;
}

/** A file's channels, with null for one that it does not name. */
type Channels = (string | null)[];

interface Problem {
  detail?: string;
  missing?: string[];
  invalid?: Fault[];
  file_channels?: (Channels | null)[];
}

interface Inspection {
  formats: string[];
  samples: number;
  grid: Pair | null;
  empty_grid_points: number;
  missing_fraction: number;
  x_m: Pair;
  y_m: Pair;
  z_m: Pair;
  step_wavelengths: Pair;
  frequencies_hz: number[];
  beams: string[] | null;
  components: string[];
  field_unit: string;
  probe_tilt_deg: number | null;
  amplitude_only: boolean;
  edge_level_db: number;
  notes: string[];
  file_channels: (Channels | null)[];
}

interface Job {
  id: string;
  kind: "transform" | "synthesis";
  label: string;
  name: string | null;
  note: string | null;
  status: "accepted" | "running" | "successful" | "failed" | "dismissed";
  progress: number;
  message: string;
  cost_db: number | null;
  created: string;
  finished: string | null;
}

interface JobList {
  jobs: Job[];
  next: string | null;
}

interface Contents {
  beams: string[] | null;
  frequencies_hz: number[];
  amplitude_only: boolean;
}

interface Complex {
  re: number[];
  im: number[];
}

interface Cut {
  phi_deg: number;
  theta_deg: number[];
  /** In a frame, a direction behind the scan's plane is null. */
  e_theta: { re: Gapped; im: Gapped };
  e_phi: { re: Gapped; im: Gapped };
  rhcp_db: Gapped | null;
  uncertainty: Gapped | null;
}

/** One cut or grid. */
interface Trace {
  name: string;
  axes: Record<string, number[]>;
  theta_deg: number[];
  phi_deg: number[];
  co: Complex;
  cross: Complex;
  uncertainty: number[] | null;
}

interface Traces {
  polarization: string;
  reference_deg: number;
  traces: Trace[];
}

interface Metrics {
  directivity_dbi: number;
  peak_field: number;
  peak_theta_deg: number;
  peak_phi_deg: number;
  trusted_angle_deg: number;
  sense: "right" | "left" | "linear" | null;
  /** Any other figure, by its name. */
  [name: string]: any;
}

interface Interval {
  state: "measured" | "below" | "above" | "untrusted" | "undefined";
  low: number | null;
  high: number | null;
}

interface Frame {
  x_axis: number[];
  z_axis: number[];
  scan_trusted_angle_deg: number;
}

interface Notice {
  code: string;
  message: string;
}

interface Drift {
  duration_s: number | null;
  progress: number[];
  phase_deg: number[];
  gain_db: number[];
}

interface RejectedSample {
  index: number;
  x_m: number;
  y_m: number;
  z_m: number;
}

interface ArrayElement {
  x_m: number;
  y_m: number;
  amplitude_db: number;
  phase_deg: number;
  amplitude_uncertainty_db: number;
  phase_uncertainty_deg: number;
  dead: boolean;
  correction_db: number | null;
  correction_deg: number | null;
}

interface PatternName {
  frequency_hz: number;
  beam?: string | null;
}

/** One pattern of a result. One that an earlier release stored lacks the optional fields. */
interface Entry extends PatternName {
  solver: string;
  fit: { residual_db: number | null; history_db: number[] };
  model: { patches: number[]; kind?: "sheet" | "volume"; depth_m?: number };
  reference_deg: number;
  cuts: Cut[];
  metrics: Metrics;
  warnings: Notice[];
  assumptions: string[];
  frame?: Frame | null;
  intervals?: Record<string, Interval>;
  drift?: Drift | null;
  rejected?: RejectedSample[];
  elements?: ArrayElement[];
  /** From the route `words`. */
  words: {
    figures: [name: string, value: string, detail: string][];
    cells: [text: string, why: string][];
    is_circular: boolean;
    trusted_to: string;
    band: string;
    budget: string[][];
    drift_title: string;
  };
}

type Column = [metric: string, title: string, scale: number];

interface Result {
  frequencies: Entry[];
  /** With every default filled in. */
  options: Json & { elements?: ElementOptions | null };
  time_responses: TimeResponse[];
  columns: Column[];
}

interface ElementOptions {
  lattice: { shape: Pair; pitch_m: Pair; center_m: Pair; row_shift: number } | null;
  positions_m: Pair[] | null;
  amplitude_db: number[] | null;
  phase_deg: number[] | null;
  steer_deg: Pair | null;
  /** In the changes for a rerun, null takes a beam's earlier steering away. */
  beam_steer_deg?: Record<string, Pair | null> | null;
}

interface MaskEdge {
  theta_deg: number[];
  level_db: number[];
  is_upper: boolean;
}

interface CheckedLine {
  worst: { verdict: string; theta_deg: number | null; value: number | null };
  parts: Record<string, string>;
  cut: {
    edges: MaskEdge[];
    floor_db: number;
    theta_deg: number[];
    level_db: Gapped;
    band_db: Gapped[] | null;
    is_trusted: boolean[];
  } | null;
  cut_name: string;
  caption: string;
}

interface Verdict {
  verdict: string;
  against: string;
  lines: CheckedLine[];
  rule: string;
  warnings: string[];
}

interface Picture {
  x: number[];
  y: number[];
  values: (number | null)[][];
}

interface Origins {
  front: Picture;
  side_x: Picture;
  side_y: Picture;
  z_m: number;
  made_from: "readings" | "sources";
}

interface Box {
  x_m: Pair;
  y_m: Pair;
  z_m?: Pair | null;
}

interface Place {
  x_m: number;
  y_m: number;
  over_band_db: number;
  amplitude_db: number | null;
  phase_deg: number | null;
}

interface Difference {
  z_m: number;
  resolution_m: number;
  gain_db: number;
  phase_deg: number;
  peak_x_m: number;
  peak_y_m: number;
  peak_db: number;
  difference: Picture;
  band: Picture | null;
  amplitude: Picture;
  phase: Picture;
  places: Place[];
  warnings: Notice[];
}

interface Surface {
  resolution_m: number;
  error_mm: Picture;
  illumination: Picture;
  rms_mm: number;
  uncertainty_mm: number | null;
  gain_loss_db: number;
  pointing_theta_deg: number;
  pointing_phi_deg: number;
  defocus_mm: number;
  defocus_loss_db: number;
  warnings: Notice[];
}

interface TimeResponse {
  beam: string | null;
  delay_s: number[];
  level_db: number[];
  gated_db: number[];
  is_gated: boolean;
  start_s: number;
  stop_s: number;
  echo_db: number | null;
  caption: string;
}

interface ComparedCut {
  phi_deg: number;
  theta_deg: number[];
  ours_db: Gapped;
  theirs_db: Gapped;
  difference_db?: number[];
  band_db?: number[] | null;
}

interface Comparison {
  cuts: ComparedCut[];
  notes: string[];
  trusted_angle_deg: number;
  alignment?: { compared: string; level_db: number; phase_deg: number | null };
  largest_difference_db?: number | null;
  share_within_band?: number | null;
}

interface Layout {
  extent_m: Pair;
  step_m: Pair;
  shape: Pair;
  points: number;
  band_db: number | null;
}

// ---- The page's own

/** How a pattern is shown. It drives the plot, the address and the downloads. Null is the job's or the automatic. */
interface View {
  kind: string;
  /** Which of the cuts, and on a grid which of the polarisations, from 0. */
  cut: number;
  component: number;
  scale: string;
  basis: string;
  phis: number[] | null;
  span: number | null;
  step: number | null;
  reference: number | null;
}

/** One polarisation of a trace. */
interface Component {
  name: string;
  /** The start of its columns' headings. */
  key: string;
  field: Complex;
  /** Relative to the pattern's peak. */
  levels: number[];
  phases: (number | null)[];
}

/** A finished transform, and what is shown of it. */
interface Shown {
  /** With the gain by the `standard`, if there is one; else it is the one that the job has `stored`. */
  result: Result;
  stored: Result;
  standard: Query | null;
  contents: Contents;
  /** Of the entry `found`. */
  index: number;
  found: Entry;
  view: View;
  /** What is drawn of the view. Null while an answer is awaited, or after a refusal. */
  drawn: Traces | null;
  farFieldFile: File | null;
  comparison: Comparison | null;
  /** The dish whose surface is mapped, as the route takes it. */
  reflector: Query | null;
}

interface ChosenFile {
  file: File;
  /** What the file says. Null until it has been read. */
  channels: Channels | null;
  /** What the user says instead, by the channel's place. */
  corrected: string[];
}

interface State {
  /** The latest run of each task, by its name. */
  tasks: Map<string, AbortController>;
  /** While the key's dialog is open: whether it will end with a key. */
  keyAnswer: Promise<boolean> | null;
  /** How many pages of jobs are listed, and a digest of what is drawn. */
  list: { pages: number; drawn: string };
  files: ChosenFile[];
  /** The `input` options, as JSON, under which the files were read as the summary shows. */
  understoodInput: string | null;
  job: Job | null;
  shown: Shown | null;
}
