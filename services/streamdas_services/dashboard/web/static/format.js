// Numbers and times as text. Times are UTC everywhere.

const RAISED = { "-": "⁻", ...[..."⁰¹²³⁴⁵⁶⁷⁸⁹"] };
const KINDS = {
  nonlinear_soil: "Soil softened",
  possible_softening: "Soil may have softened",
  soil_unknown: "Soil unknown",
  saturated: "Record clipped",
};
const CODE_NAMES =
  /\b(nonlinear_soil|possible_softening|soil_unknown|strong_shaking|analysis_failed|cable_break|data_stalled|not_detecting|falling_behind|monitor_outage|clock_jump|store_damaged|disk_low)\b(?![-.]?\w)/g;

export const isKnown = Number.isFinite;

export function number(value, digits = 3) {
  if (!isKnown(value)) return "unknown";
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e6)) {
    const rounded = size >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
    return minus(rounded.toLocaleString("en", { maximumFractionDigits: 10 }));
  }
  return strain(value)
    .replace(".0×", "×")
    .replace(/^(−?)1×/, "$1");
}

/** Always two digits and a power of ten, so that a column of them lines up. */
export function strain(value) {
  if (!isKnown(value)) return "unknown";
  const [mantissa, exponent] = value.toExponential(1).split("e");
  const power = [...String(Number(exponent))].map((digit) => RAISED[digit]).join("");
  return `${minus(mantissa)}×10${power}`;
}

export const fixed = (value, places) =>
  isKnown(value) ? minus(value.toFixed(places).replace(/^-(?=[0.]+$)/, "")) : "unknown";
export const metres = (value) => `${number(whole(value), 9)} m`;
export const stretch = (start, end) => `${number(whole(start), 9)}–${metres(end)}`;
export const count = (n, noun) => `${number(n, 9)} ${noun}${n === 1 ? "" : "s"}`;

export const seconds = (iso) =>
  Date.parse(`${iso.slice(0, 19)}Z`) / 1000 + Number(`0${iso.slice(19, -1)}`);
export const isoOf = (timeS) => new Date(timeS * 1000).toISOString();
export const clock = (iso) => iso.slice(11, 19);
export const moment = (iso) => `${iso.slice(0, 10)} ${clock(iso)}`;

/** To the millisecond. */
export const instant = (timeS) =>
  `${new Date(Math.round(timeS * 1000)).toISOString().slice(0, -1).replace("T", " ")} UTC`;

/** A message of the monitor's, with its times and kinds of alert as the page writes them. */
export const words = (text) =>
  text
    .replace(/\b(\d{4}-\d\d-\d\d)T(\d\d:\d\d:\d\d)(\.\d+)?Z/g, "$1 $2 UTC")
    .replace(CODE_NAMES, (kind) => kindName(kind).toLowerCase());

export function duration(s) {
  if (s < 9.95) return `${Math.max(s, 0).toFixed(1)} s`;
  if (s < 120) return `${Math.round(s)} s`;
  if (s < 7200) return `${Math.round(s / 60)} min`;
  return s < 172800 ? `${Math.round(s / 3600)} h` : `${Math.round(s / 86400)} days`;
}

export const isSoil = ({ kind }) =>
  ["nonlinear_soil", "possible_softening", "soil_unknown"].includes(kind);
export const kindName = (kind) => KINDS[kind] ?? capital(kind.replaceAll("_", " "));
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

/** Uncalibrated data is never given a physical unit. */
export const rateUnit = (calibrated) => (calibrated ? "1/s" : "uncalibrated");

/** A half goes to the even side, as it does in the monitor's messages. */
const whole = (value) =>
  (Math.abs(value % 1) === 0.5 ? 2 * Math.round(value / 2) : Math.round(value)) + 0;
const minus = (text) => text.replace("-", "−");
