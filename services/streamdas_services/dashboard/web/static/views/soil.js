// Soil: how the ground answers to strain, from all earthquakes so far.

import { DVV, FREQUENCY } from "../axes.js";
import { liveCable, placeBar } from "../cable.js";
import { VIRIDIS, aboutZero, css, sequential } from "../colours.js";
import { count, fixed, isKnown, number } from "../format.js";
import { state } from "../state.js";
import { BAND } from "./published.js";
import { imagePanel, placePanel, profilePanel, where } from "./shapes.js";

const STRAIN = { label: "Peak strain", unit: "m/m", log: true };
const REFERENCES = "Waiting for enough weak earthquakes to measure others against.";
const FIRST_EVENT = "Waiting for an earthquake with a clear S wave.";
const BANDS_SHOWN = 4;
const NOTABLE_PERCENT = 3;

export function soilView() {
  const isCalibrated = state.status.epoch?.calibrated !== false;
  const awaits = isCalibrated ? REFERENCES : "The data is uncalibrated, so its strain is unknown.";
  const curve = { span: 4, revision: "events", awaits };
  return [
    placeBar(liveCable),
    placePanel({
      id: "curve",
      title: "Softening against strain",
      tables: ["soil_curves", "soil"],
      plot: softening,
      ...curve,
    }),
    placePanel({
      id: "modulus",
      title: "Modulus reduction",
      tables: ["soil_curves", "soil"],
      plot: modulus,
      ...curve,
    }),
    placePanel({
      id: "band-curves",
      title: "Published dv/v against strain",
      tables: ["dvv_curves"],
      plot: byBand,
      ...curve,
    }),
    profilePanel({
      id: "onset",
      title: "Where the soil softens",
      table: "soil",
      column: "linear_strain",
      plot: onset,
      ...curve,
      span: 6,
    }),
    imagePanel({
      id: "dvv-map",
      title: "Published dv/v, strongest against weakest",
      revision: "events",
      awaits: "Waiting for eight earthquakes.",
      table: "dvv_map",
      column: "dvv_percent",
      by: "band_low_hz",
      y: BAND,
      scale: (values) => aboutZero(DVV, values, { least: 10, share: 0.9 }),
      note: "Not used for alerts. It can read a large source's low frequencies as a drop.",
    }),
    profilePanel({
      id: "amplification",
      title: "Amplification",
      revision: "events",
      awaits: FIRST_EVENT,
      table: "amplification",
      column: "site_term",
      plot: amplification,
    }),
    imagePanel({
      id: "amplification-spectra",
      title: "Amplification by frequency",
      revision: "events",
      awaits: FIRST_EVENT,
      table: "amplification_spectra",
      column: "site_term",
      by: "frequency_hz",
      y: FREQUENCY,
      scale: (values) => sequential({ label: "Site term", unit: "factor", log: true }, values),
    }),
  ];
}

function softening({ peak_strain: x, dvv_percent: y, dvv_std_percent: std }, panel, soil) {
  panel.note = onsetText(x, y, std, soil.columns);
  const lines = [{ x, y, std, points: true, label: "Mean of the events ± 1 σ", name: "dv/v" }];
  return { x: STRAIN, y: { ...DVV, includes: [-5, 2] }, lines, rules: [{ y: 0 }] };
}

/** It never speaks for strains beyond those seen, nor against a drop that the points show. */
function onsetText(strains, dvv, std, soil) {
  const [[from], [linear]] = [soil?.nonlinear_strain ?? [], soil?.linear_strain ?? []];
  if (isKnown(from)) return `The velocity is down from a strain of ${number(from, 2)}.`;
  const lowest = dvv.indexOf(Math.min(...dvv.filter(isKnown)));
  if (dvv[lowest] < -Math.min(2 * std[lowest], NOTABLE_PERCENT)) {
    const drop = `${fixed(dvv[lowest], 1)} ± ${fixed(std[lowest], 1)} %`;
    return `dv/v reads ${drop} at a strain of ${number(strains[lowest], 2)}. Whether a drop begins there is not yet known.`;
  }
  return isKnown(linear)
    ? `No clear drop up to a strain of ${number(linear, 2)}. Above that it is unknown.`
    : "The strain at which it softens is unknown.";
}

function modulus({ peak_strain: x, g_over_g0: y, g_over_g0_std: std }, panel, soil) {
  const lines = [{ x, y, std, points: true, label: "Measured ± 1 σ", name: "G/G0" }];
  const [reference] = soil.columns?.reference_strain ?? [];
  const [least] = soil.columns?.reference_strain_at_least ?? [];
  if (isKnown(reference)) {
    const [low, high] = [Math.min(...x), Math.max(...x)];
    const strains = Array.from({ length: 41 }, (_, n) => low * (high / low) ** (n / 40));
    const fitted = strains.map((strain) => 1 / (1 + strain / reference));
    lines.unshift({
      x: strains,
      y: fitted,
      colour: "muted",
      dashed: true,
      label: "Hyperbolic fit",
    });
    panel.note = `Reference strain ${number(reference, 2)}.`;
  } else if (isKnown(least)) {
    panel.note = `The reference strain is at least ${number(least, 2)}.`;
  }
  return { x: STRAIN, y: { label: "G/G0", includes: [0.8, 1.05] }, lines, rules: [{ y: 1 }] };
}

function byBand(columns, panel) {
  const all = [...new Set(columns.band_low_hz)].sort((a, b) => a - b);
  const shares = Array.from({ length: BANDS_SHOWN }, (_, n) => n / (BANDS_SHOWN - 1));
  const lows = [...new Set(shares.map((share) => all[Math.round(share * (all.length - 1))]))];
  panel.note = "Not used for alerts. It can read a large source's low frequencies as a drop.";
  const lines = lows.map((low, n) => {
    const {
      peak_strain: x,
      dvv_percent: y,
      dvv_std_percent: std,
    } = where(columns, "band_low_hz", low);
    return {
      x,
      y,
      std,
      points: true,
      colour: css(VIRIDIS[85 + 45 * n]),
      label: `${number(low)}–${number(2 * low)} Hz`,
    };
  });
  return { x: STRAIN, y: { ...DVV, includes: [-5, 2] }, lines, rules: [{ y: 0 }] };
}

function onset({ distance_m: x, linear_strain: linear, nonlinear_strain: nonlinear }, panel) {
  panel.subtitle = nonlinear.some(isKnown)
    ? "The onset lies between the two lines"
    : "Unknown above the line, and where there is none";
  const lines = [
    { x, y: linear, label: "No clear drop up to" },
    { x, y: nonlinear, label: "Softened from", colour: "critical" },
  ];
  return { y: STRAIN, lines };
}

function amplification(columns, panel) {
  panel.subtitle = `From ${count(Math.max(...columns.n_events), "earthquake")} at most`;
  const line = (name, label, colour) => ({
    x: columns.distance_m,
    y: columns[name],
    std: columns[`${name}_std`],
    label,
    colour,
  });
  const lines = [
    line("site_term", "Site term (lowest place is 1)", "accent"),
    line("spectral_ratio", "Spectral ratio (median is 1)", "second"),
    line("reference_ratio", "Ratio to the reference section", "ok"),
  ];
  return {
    y: { label: "Amplification", unit: "factor", includes: [1] },
    lines: lines.filter(({ y }) => y.some(isKnown)),
  };
}
