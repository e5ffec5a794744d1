// Noise and site: from the rolling gather to the ground beneath the cable.

import { url } from "../api.js";
import { DVV, FREQUENCY } from "../axes.js";
import { chooser, liveCable, placeBar } from "../cable.js";
import { aboutZero, sequential } from "../colours.js";
import { button } from "../dom.js";
import { count, isKnown, metres, moment } from "../format.js";
import { Panel } from "../panel.js";
import { go, rangeIn, state } from "../state.js";
import { imagePanel, placePanel, profilePanel, where } from "./shapes.js";

const STACKS = [
  ["phase_weighted", "Phase-weighted"],
  ["linear", "Linear"],
];
const MODES = [
  [0, "Fundamental", "#ff5d73"],
  [1, "First overtone", "#ffb545"],
  [2, "Second overtone", "#e6a3ff"],
  [null, "Mode unknown", "#b8c0cc"],
];
const MODEL = "Waiting for enough noise to invert for the ground.";
const SEISMOMETER =
  "H/V needs a seismometer's vertical record: set hv.seismometer. It then waits for quiet windows.";
const LAG_S = 2.5;

const ratioUnit = () => (state.status.epoch?.calibrated ? "ratio" : "uncalibrated");

export function siteView() {
  const site = { revision: "site" };
  return [
    placeBar(liveCable),
    gather(),
    dispersion(),
    imagePanel({
      ...site,
      id: "vs",
      span: 4,
      title: "Shear velocity",
      awaits: MODEL,
      table: "vs",
      column: "vs_m_s",
      by: "depth_m",
      y: { label: "Depth", unit: "m", down: true },
      scale: (values) => sequential({ label: "Vs", unit: "m/s" }, values),
      subtitle: "Hatched is unknown",
    }),
    placePanel({
      ...site,
      id: "vs-profile",
      span: 4,
      title: "Vs with depth",
      awaits: MODEL,
      tables: ["vs"],
      plot: vsProfile,
    }),
    profilePanel({
      ...site,
      id: "vs30",
      span: 4,
      title: "Vs30",
      awaits: MODEL,
      table: "site",
      column: "vs30_m_s",
      plot: vs30,
    }),
    imagePanel({
      id: "noise-acf",
      title: "Noise autocorrelation",
      revision: "noise",
      awaits: "Waiting for a window of noise that is free of earthquakes and gaps.",
      table: "noise_acf",
      column: "amplitude",
      by: "lag_s",
      y: { label: "Lag", unit: "s", down: true },
      scale: (values) => aboutZero({ label: "Autocorrelation" }, values, { share: 0.97 }),
    }),
    imagePanel({
      ...site,
      id: "noise-dvv",
      title: "dv/v from noise",
      awaits: "Waiting for enough noise to make a reference, and to compare with it.",
      table: "noise_dvv",
      column: "dvv_percent",
      by: "time",
      y: { label: "Time", unit: "UTC", time: true },
      scale: (values) => aboutZero(DVV, values, { least: 1 }),
    }),
    imagePanel({
      ...site,
      id: "hv",
      title: "H/V along the cable",
      awaits: SEISMOMETER,
      table: "hv",
      column: "ratio",
      by: "frequency_hz",
      y: FREQUENCY,
      scale: (values) => sequential({ label: "H/V", unit: ratioUnit(), log: true }, values),
    }),
    placePanel({
      ...site,
      id: "hv-curve",
      title: "H/V",
      awaits: SEISMOMETER,
      tables: ["hv", "hv_f0"],
      plot: hvCurve,
    }),
  ];
}

function gather() {
  const stack = chooser("stack", "Stack", STACKS);
  return new Panel({
    id: "gather",
    title: "Rolling gather",
    span: 6,
    height: 330,
    revision: "noise",
    controls: stack.element,
    path: (panel) =>
      url("noise/gather", {
        distance_m: liveCable().placeM,
        stack: stack.value,
        max_lag_s: LAG_S,
        ...panel.size,
      }),
    draw(grid, panel) {
      panel.subtitle = `Virtual source at ${metres(grid.distance_m)}`;
      panel.note = `${count(grid.windows, "window")} since ${moment(grid.start)} UTC. Waves going down the fibre are at positive lag.`;
      const image = { grid, scale: aboutZero({ label: "Cross-coherence" }, grid.values) };
      return {
        x: { label: "Offset", unit: "m" },
        y: { label: "Lag", unit: "s", down: true },
        image,
      };
    },
  });
}

function dispersion() {
  const here = () => ({ distance_m: liveCable().placeM });
  return new Panel({
    id: "dispersion",
    title: "Dispersion",
    span: 6,
    height: 330,
    revision: "site",
    controls: button("All", () => go({ hz: null, speed: null }), "Whole image"),
    looks: () => [rangeIn("hz"), rangeIn("speed")],
    path: () => [
      url("noise/dispersion", { ...here(), width: 4096, height: 4096 }),
      url("tables/dispersion/place", here()),
    ],
    draw(grid, panel, picks) {
      panel.subtitle = `Subarray at ${metres(grid.distance_m)}`;
      // The nearest picks may be another subarray's.
      const isPicked = Math.abs(picks.distance_m - grid.distance_m) < 0.01;
      panel.note = isPicked
        ? "Picks are shown ± 1 σ. Point at one to read it, and drag a box to zoom."
        : "No curve could be picked here.";
      const lines = (isPicked ? MODES : []).flatMap(([mode, label, colour]) => {
        const {
          frequency_hz: x,
          velocity_m_s: y,
          std_m_s: std,
          fitted_m_s: fitted,
        } = where(picks.columns, "mode", mode);
        const curve = {
          x,
          y: fitted,
          colour: "#ffffff",
          label: "Fitted model",
          points: mode === null,
        };
        return x.length
          ? [...(fitted.some(isKnown) ? [curve] : []), { x, y, std, label, colour, points: true }]
          : [];
      });
      const scale = { ...sequential({ label: "Relative power" }, []), range: [0, 1] };
      const speeds = rangeIn("speed")?.[0] > 0 ? rangeIn("speed") : null;
      const y = { label: "Phase velocity", unit: "m/s", log: true, range: speeds };
      const x = { ...FREQUENCY, log: false, range: rangeIn("hz") };
      const short = (range) => range.map((end) => Number(end.toPrecision(4)));
      const onZoom = (hz, speed) =>
        go({ ...(hz && { hz: short(hz) }), ...(speed && { speed: short(speed) }) });
      return { x, y, image: { grid, scale }, lines, onZoom, zoomsY: true };
    },
  });
}

function vsProfile({ depth_m: x, vs_m_s: y, vs_std_m_s: std }, panel) {
  if (!y.some(isKnown)) return "The ground is unknown here.";
  panel.note = "Down to the depth that the picks resolve.";
  const lines = [{ x, y, std, label: "Vs ± 1 σ", name: "Vs" }];
  return {
    x: { label: "Depth", unit: "m", range: [0, x.at(-1)] },
    y: { label: "Vs", unit: "m/s" },
    lines,
  };
}

function vs30(columns, panel) {
  const { distance_m: x, site_class: classes, reason: unknown } = columns;
  const known = [...new Set(classes.filter(Boolean))].sort();
  panel.subtitle = known.length > 0 && `2003 NEHRP class ${known.join(", ")}`;
  const why = [...new Set(unknown.filter(Boolean))];
  panel.note = why.length > 0 && `Unknown where there is no point: ${why.slice(0, 2).join("; ")}.`;
  const reasons = classes.map((name, n) => unknown[n] ?? (name && `class ${name}`));
  const lines = [
    {
      x,
      y: columns.vs30_vr36_m_s,
      points: true,
      colour: "second",
      label: "From the 36 m wavelength",
    },
    {
      x,
      y: columns.vs30_m_s,
      std: columns.vs30_std_m_s,
      reasons,
      points: true,
      label: "Inverted ± 1 σ",
    },
  ];
  return { y: { label: "Vs30", unit: "m/s" }, lines };
}

function hvCurve({ frequency_hz: x, ratio: y, std_factor: factor }, panel, peak) {
  const [f0] = peak.columns?.f0_hz ?? [];
  const [reason] = peak.columns?.reason ?? [];
  if (!y.some(isKnown)) return `Unknown here: ${reason ?? "no window was usable"}.`;
  panel.note = isKnown(f0)
    ? `The resonance is at ${f0.toFixed(2)} Hz.`
    : reason && `f0 is unknown: ${reason}.`;
  const times = (power) =>
    y.map((ratio, n) => (isKnown(ratio) && isKnown(factor[n]) ? ratio * factor[n] ** power : null));
  const lines = [
    { x, y, low: times(-1), high: times(1), label: "Mean, and one σ either side", name: "H/V" },
  ];
  return {
    x: FREQUENCY,
    y: { label: "H/V", unit: ratioUnit(), log: true },
    lines,
    rules: isKnown(f0) ? [{ x: f0 }] : [],
  };
}
