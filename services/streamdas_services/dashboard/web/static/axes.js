// An axis is { label, unit, log, time, down, range, text }. Plots work in its own, always linear, measure.

import { clock, isKnown, isoOf, moment, number } from "./format.js";

const HOUR = 3600;
const DAY = 24 * HOUR;
const TIME_STEPS = [
  1,
  5,
  15,
  30,
  60,
  120,
  300,
  600,
  1800,
  HOUR,
  3 * HOUR,
  6 * HOUR,
  12 * HOUR,
  DAY,
];

export const DISTANCE = { label: "Distance along the fibre", short: "Distance", unit: "m" };
export const FREQUENCY = { label: "Frequency", unit: "Hz", log: true };
export const DVV = { label: "dv/v", unit: "%" };

export const title = (axis) => (axis.unit ? `${axis.label} (${axis.unit})` : axis.label);
export const unmeasure = (axis, at) => (axis.log ? 10 ** at : at);

/** Null for what the axis cannot show. */
export function measure(axis, value) {
  if (!isKnown(value)) return null;
  return axis.log ? (value > 0 ? Math.log10(value) : null) : value;
}

export function describe(axis, value) {
  if (axis.text) return axis.text(value);
  if (axis.time) return `${moment(isoOf(value))} UTC`;
  const unit = axis.unit && isKnown(value) ? ` ${axis.unit}` : "";
  return `${axis.short ?? axis.label}: ${number(value)}${unit}`;
}

/** Room for all the values, for those that the axis `includes`, and for its `least` length. */
export function extent(axis, values, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of axis.range ?? [...values, ...(axis.includes ?? [])]) {
    const at = measure(axis, value);
    if (at !== null) [low, high] = [Math.min(low, at), Math.max(high, at)];
  }
  if (low > high) return [0, 1];
  const lacking = (axis.least ?? 0) - (high - low);
  if (lacking > 0) [low, high] = [low - lacking / 2, high + lacking / 2];
  const room = high === low ? Math.abs(low) / 10 || 1 : axis.range ? 0 : margin * (high - low);
  return [low - room, high + room];
}

/** Round places between two, about so many at most. */
export function ticks(axis, low, high, most) {
  most = Math.max(most, 2);
  const least = (high - low) / most;
  if (axis.time)
    return every(TIME_STEPS.find((s) => s >= least) ?? DAY * round(least / DAY), low, high);
  if (!axis.log) return every(round(least), low, high);
  if (high - low < 0.8) return ticks({}, 10 ** low, 10 ** high, most).map(Math.log10);
  const decades = every(Math.max(Math.round(least), 1), Math.floor(low), high);
  const within = least < 0.36 ? [1, 2, 5] : least < 0.6 ? [1, 3] : [1];
  const all = decades.flatMap((decade) => within.map((n) => decade + Math.log10(n)));
  return all.filter((at) => at >= low - 1e-9 && at <= high + 1e-9);
}

export function tickLabels(axis, places) {
  if (!axis.time) return places.map((at) => number(unmeasure(axis, at), 6));
  const step = places[1] - places[0];
  return places.map(isoOf).map((iso) => {
    if (clock(iso) === "00:00:00" && step >= HOUR) return iso.slice(5, 10);
    return step >= 60 ? clock(iso).slice(0, 5) : clock(iso);
  });
}

/** The next of 1, 2, 5, 10 and so on. */
export function round(value, choices = [1, 2, 5, 10]) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * choices.find((n) => n * decade >= value * (1 - 1e-9));
}

function every(step, low, high) {
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, n) => (first + n) * step + 0);
}
