// Numbers and times as text. Times are UTC everywhere.

const RAISED = { "-": "⁻", ...[..."⁰¹²³⁴⁵⁶⁷⁸⁹"] };
const KINDS = { nonlinear_soil: "Soil softened", saturated: "Record clipped" };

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

export const fixed = (value, places) => (isKnown(value) ? minus(value.toFixed(places)) : "unknown");
export const metres = (value) => `${number(Math.round(value), 9)} m`;
export const stretch = (start, end) => `${number(Math.round(start), 9)}–${metres(end)}`;
export const count = (n, noun) => `${number(n, 9)} ${noun}${n === 1 ? "" : "s"}`;

export const seconds = (iso) => Date.parse(iso) / 1000;
export const isoOf = (timeS) => new Date(timeS * 1000).toISOString();
export const clock = (iso) => iso.slice(11, 19);
export const moment = (iso) => `${iso.slice(0, 10)} ${clock(iso)}`;

export function duration(s) {
  if (s < 9.95) return `${Math.max(s, 0).toFixed(1)} s`;
  if (s < 120) return `${Math.round(s)} s`;
  if (s < 7200) return `${Math.round(s / 60)} min`;
  return s < 172800 ? `${Math.round(s / 3600)} h` : `${Math.round(s / 86400)} days`;
}

export const kindName = (kind) => KINDS[kind] ?? capital(kind.replaceAll("_", " "));
export const capital = (text) => text[0].toUpperCase() + text.slice(1);

/** Uncalibrated data is never given a physical unit. */
export const rateUnit = (calibrated) => (calibrated ? "1/s" : "uncalibrated");

const minus = (text) => text.replace("-", "−");
