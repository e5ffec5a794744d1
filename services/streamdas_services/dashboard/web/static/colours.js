// Colour scales. A scale is an axis with a `ramp` and a `range`.

import { measure, round, tickLabels, ticks, title } from "./axes.js";
import { el } from "./dom.js";
import { isKnown } from "./format.js";

const STEPS = 255; // odd, so that zero has a colour of its own

// Viridis and inferno, by Smith, van der Walt and Firing (CC0), at 33 even steps.
export const VIRIDIS = through(`
  440154 470d60 48186a 482374 472d7b 453781 424086 3e4989 3b528b 375b8d 33638d
  2f6b8e 2c728e 297a8e 26828e 23898e 21918c 1f988b 1fa088 22a785 28ae80 32b67a
  3fbc73 4ec36b 5ec962 70cf57 84d44b 98d83e addc30 c2df23 d8e219 ece51b fde725`);
export const INFERNO = through(`
  000004 040312 0b0724 150b37 210c4a 2f0a5b 3d0965 4a0c6b 57106e 64156e 71196e
  7d1e6d 8a226a 972766 a32c61 b0315b bc3754 c73e4c d24644 db503b e45a31 eb6628
  f1731d f68013 f98e09 fb9d07 fcac11 fbbc21 f9cb35 f5db4c f2ea69 f3f68a fcffa4`);
/** Red below zero and blue above. Its lightness in Oklab falls evenly, and alike on both sides. */
export const DIVERGING = Array.from({ length: STEPS }, (_, step) => {
  const side = (2 * step) / (STEPS - 1) - 1;
  const far = Math.abs(side);
  return fromOklch(0.97 - 0.57 * far, 0.15 * Math.sin(0.65 * Math.PI * far), side < 0 ? 28 : 255);
});

export function theme(name) {
  const style = getComputedStyle(document.body);
  return (style.getPropertyValue(`--${name}-fill`) || style.getPropertyValue(`--${name}`)).trim();
}

export const css = (rgb) => `rgb(${rgb.join(" ")})`;

/** From a value to [red, green, blue], or to null if it is unknown. */
export function painter(scale) {
  const [low, high] = scale.range.map((end) => measure(scale, end));
  return (value) => {
    const at = measure(scale, value);
    if (at === null) return null;
    const step = Math.round(((at - low) / (high - low)) * (STEPS - 1));
    return scale.ramp[Math.min(Math.max(step, 0), STEPS - 1)];
  };
}

/** Symmetric, with a round limit that holds that share of the values. */
export function aboutZero(axis, values, { least = 0, share = 0.98 } = {}) {
  const [size] = quantiles(values, [share], Math.abs);
  const limit = round(Math.max(size ?? 0, least) || 1, [1, 1.2, 1.5, 2, 3, 4, 5, 6, 8, 10]);
  return { ...axis, ramp: DIVERGING, range: [-limit, limit] };
}

/** The ends are rounded outwards, so that they hold still as data comes. */
export function sequential(
  axis,
  values,
  { ramp = VIRIDIS, shares = [0.005, 0.995], least = 0 } = {},
) {
  let [low = 0, high = low] = quantiles(values, shares, (value) => measure(axis, value));
  high = Math.max(high, low + least);
  const step = round((high - low || Math.abs(low) || 1) / 12);
  [low, high] = [Math.floor(low / step) * step, (Math.floor(high / step) + 1) * step];
  return { ...axis, ramp, range: axis.log ? [10 ** low, 10 ** high] : [low, high] };
}

export function colourBar(scale) {
  const [low, high] = scale.range.map((end) => measure(scale, end));
  let places = [];
  for (let most = scale.log || high < 1e-3 ? 3.3 : 5; places.length < 2 && most < 50; most *= 1.3) {
    places = ticks(scale, low, high, most);
  }
  const labels = tickLabels(scale, places).map((text, n) =>
    el("span", { style: { left: `${(100 * (places[n] - low)) / (high - low)}%` } }, text),
  );
  const stops = scale.ramp.filter((_, step) => step % 8 === 0 || step === STEPS - 1).map(css);
  const style = { background: `linear-gradient(90deg, ${stops})` };
  return el("div.scale", el("span", title(scale)), el("div.ramp", { style }, labels));
}

export function swatch(text, colour, shape) {
  return el("span", el(`i.${shape || "line"}`, { style: { color: colour } }), text);
}

function quantiles(values, shares, change) {
  const stride = 2 * Math.floor(values.length / 40000) + 1;
  const some = [];
  for (let at = 0; at < values.length; at += stride) {
    if (isKnown(values[at]) && change(values[at]) !== null) some.push(change(values[at]));
  }
  const sorted = Float64Array.from(some).sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))]);
}

function through(hexes) {
  const stops = hexes
    .match(/\w+/g)
    .map((hex) => hex.match(/../g).map((pair) => parseInt(pair, 16)));
  return Array.from({ length: STEPS }, (_, step) => {
    const at = (step / (STEPS - 1)) * (stops.length - 1);
    const [below, above] = [stops[Math.floor(at)], stops[Math.ceil(at)]];
    return below.map((part, n) => Math.round(part + (at % 1) * (above[n] - part)));
  });
}

function fromOklch(lightness, chroma, hueDeg) {
  const [a, b] = [Math.cos, Math.sin].map((part) => chroma * part((hueDeg * Math.PI) / 180));
  const l = (lightness + 0.3963378 * a + 0.2158038 * b) ** 3;
  const m = (lightness - 0.1055613 * a - 0.0638542 * b) ** 3;
  const s = (lightness - 0.0894842 * a - 1.2914855 * b) ** 3;
  return [
    4.0767417 * l - 3.3077116 * m + 0.2309699 * s,
    -1.268438 * l + 2.6097574 * m - 0.3413194 * s,
    -0.0041961 * l - 0.7034186 * m + 1.7076147 * s,
  ].map((linear) => {
    const encoded = linear > 0.0031308 ? 1.055 * linear ** (1 / 2.4) - 0.055 : 12.92 * linear;
    return Math.round(255 * Math.min(Math.max(encoded, 0), 1));
  });
}
