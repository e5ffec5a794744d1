// An event's waveforms: the section, one channel's trace, and the peaks.

import { chooser } from "../cable.js";
import { aboutZero } from "../colours.js";
import { button, el } from "../dom.js";
import { instant, isKnown, number, rateUnit, seconds } from "../format.js";
import { go, rangeIn } from "../state.js";
import { AFTER_ONSET, along, here, own } from "./of_event.js";

const GAINS = [
  ["common", "One gain"],
  ["channel", "Gain by channel"],
];
const PHASES = [
  ["p_s", "P", "ok"],
  ["s_s", "S", "second"],
];
const LEAST_SAMPLES = 10;

const times = () => ({ from_s: rangeIn("time")?.[0], to_s: rangeIn("time")?.[1] });
const rateAxis = (view) => ({ label: "Strain rate", unit: rateUnit(view.event.epoch.calibrated) });

/** Its readout names the nearest sample. `sampleS` is the time of any one. */
function timeAxis(view, sampleS) {
  const rateHz = view.event.epoch.rate_hz;
  const text = (atS) => {
    const afterS = sampleS + Math.round((atS - sampleS) * rateHz) / rateHz;
    return `${instant(seconds(view.event.time) + afterS)} (${number(Number(afterS.toFixed(3)), 7)} s)`;
  };
  return { ...AFTER_ONSET, text };
}

function timeZoom(view, [from, to]) {
  const half = Math.max(to - from, LEAST_SAMPLES / view.event.epoch.rate_hz) / 2;
  return [-half, half].map((end) => Number(((from + to) / 2 + end).toFixed(3)));
}

export function record(view) {
  const gain = chooser("gain", "Gain", GAINS);
  let shownS = null;
  const zoomBy = (factor) => () => {
    if (!shownS) return;
    const [middle, half] = [(shownS[0] + shownS[1]) / 2, (factor * (shownS[1] - shownS[0])) / 2];
    go({ time: timeZoom(view, [middle - half, middle + half]) });
  };
  return {
    id: "record",
    title: "Record section",
    span: 12,
    height: 340,
    revision: "events",
    controls: el(
      "div.buttons",
      gain.element,
      button("+", zoomBy(0.5), "Zoom in on time"),
      button("−", zoomBy(2), "Zoom out of time"),
      button("All", () => go({ time: null }), "Whole record"),
    ),
    path: (panel) => own(view, "record", { ...view.cable().screen, ...panel.size, ...times() }),
    later: () => own(view, "picks", view.cable().screen),
    draw(grid, panel, picks) {
      const cable = view.cable();
      shownS = [grid.y[0][0], grid.y.at(-1)[1]];
      const lines = PHASES.filter(([name]) => picks[name]?.some(isKnown)).map(
        ([name, phase, colour]) => ({
          x: picks.distance_m,
          y: picks[name],
          colour,
          points: true,
          label: `${phase} pick`,
        }),
      );
      panel.subtitle = "Drag a box to zoom, or choose a place. Hatched is unknown";
      panel.note =
        !lines.length &&
        (picks.waiting
          ? `No picks. ${picks.waiting}`
          : picks.s_s && "Nothing could be picked here.");
      const image =
        gain.value === "channel"
          ? {
              grid: byChannel(grid),
              scale: { ...aboutZero({ label: "Share of the channel's peak" }, []), range: [-1, 1] },
            }
          : { grid, scale: aboutZero(rateAxis(view), grid.values, { share: 0.98 }) };
      const onZoom = (rangeM, rangeS) =>
        go({
          ...(rangeM && { zoom: cable.zoomOf(rangeM) }),
          ...(rangeS && { time: timeZoom(view, rangeS) }),
        });
      const y = { ...timeAxis(view, shownS[0] + 0.5 / view.event.epoch.rate_hz), down: true };
      return { ...along(view, "nonlinear_soil"), y, image, lines, onZoom, zoomsY: true };
    },
  };
}

function byChannel(grid) {
  const peaks = new Float32Array(grid.x.length);
  grid.values.forEach((value, at) => {
    if (Math.abs(value) > peaks[at % peaks.length]) peaks[at % peaks.length] = Math.abs(value);
  });
  return { ...grid, values: grid.values.map((value, at) => value / peaks[at % peaks.length]) };
}

export const trace = (view) => ({
  id: "trace",
  title: "Trace",
  span: 12,
  height: 190,
  revision: "events",
  path: (panel) => here(view, "trace", { width: panel.size.width, ...times() }),
  draw(found, panel) {
    const { after_onset_s: x, strain_rate: y } = found;
    const picked = PHASES.filter(([name]) => isKnown(found[name]));
    const axis = timeAxis(view, x[0]);
    panel.subtitle = `Channel ${found.channel} at ${number(found.distance_m, 6)} m${found.clipped ? ", which clipped" : ""}. Drag to zoom`;
    panel.note = [
      `The record runs from ${instant(seconds(found.start))} to ${instant(seconds(found.end))}.`,
      ...PHASES.map(
        ([name, phase]) =>
          `${phase}: ${isKnown(found[name]) ? axis.text(found[name]) : "not picked"}.`,
      ),
    ].join(" ");
    return {
      x: { ...axis, range: [x[0], Math.max(x.at(-1), x[0] + 1e-3)] },
      y: rateAxis(view),
      lines: [{ x, y, thin: true }],
      rules: picked.map(([name, phase, colour]) => ({
        x: found[name],
        colour,
        label: `${phase} pick`,
      })),
      onZoom: (rangeS) => go({ time: timeZoom(view, rangeS) }),
    };
  },
});

export const peaks = (view) => ({
  id: "peaks",
  title: "Peak strain",
  span: 4,
  path: (panel) => own(view, "peaks", { ...view.cable().screen, ...panel.size }),
  draw({ distance_m: x, peak: y }, panel) {
    if (!y.some(isKnown)) return "Unknown everywhere in view.";
    panel.subtitle = `Median channel of every 25 m${view.event.clipped ? "; a lower bound where it clipped" : ""}`;
    const unit = view.event.epoch.calibrated ? "m/m" : "uncalibrated";
    return {
      ...along(view, "strong_shaking", "saturated"),
      y: { label: "Peak strain", unit, log: true, least: 1 },
      lines: [{ x, y }],
    };
  },
});
