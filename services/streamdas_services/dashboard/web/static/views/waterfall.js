// The scrolling waterfall. After the first answer, only its new rows are asked for.

import { ask, url } from "../api.js";
import { alertSpans, chooser, liveCable } from "../cable.js";
import { INFERNO, sequential } from "../colours.js";
import { duration, rateUnit, seconds } from "../format.js";
import { Panel } from "../panel.js";
import { state } from "../state.js";
import { activeAlerts } from "./alerts.js";

const SPANS = [
  [120, "2 minutes"],
  [300, "5 minutes"],
  [600, "10 minutes"],
  [1800, "30 minutes"],
];
const STALE_S = 30;

export function waterfallPanel() {
  const span = chooser("span", "Time shown", SPANS, { usual: 300 });
  let held = null;
  const behindS = () => (held ? seconds(state.status.data_time) - held.grid.y.at(-1)[1] : 0);

  async function askForNew(path) {
    const before = held?.path === path ? held.grid : null;
    let grid = await ask(before ? `${path}&after_s=${before.y.at(-1)[0]}` : path);
    if (before && !grid.waiting) grid = appended(before, grid) ?? (await ask(path));
    held = grid.waiting ? null : { path, grid };
    return grid;
  }

  return new Panel({
    id: "waterfall",
    title: "Waterfall",
    height: 390,
    live: true,
    controls: span.element,
    revision: "waterfall",
    ask: askForNew,
    path: (panel) => url("waterfall", { ...liveCable().screen, ...panel.size, span_s: span.value }),
    looks: () => [
      liveCable().placeM,
      state.status.revisions.alerts,
      behindS() > STALE_S && duration(behindS()),
    ],
    draw(grid, panel) {
      const isStale = behindS() > STALE_S;
      panel.element.classList.toggle("is-stale", isStale);
      panel.subtitle = isStale
        ? `${duration(behindS())} behind the data`
        : "Shaking along the cable, newest on top";
      const axis = { label: "RMS strain rate", unit: rateUnit(grid.calibrated), log: true };
      const scale = sequential(axis, grid.values, {
        ramp: INFERNO,
        shares: [0.01, 0.9995],
        least: 1.5,
      });
      return {
        ...liveCable().plot(),
        y: { label: "Time", unit: "UTC", time: true },
        image: { grid, scale },
        spans: alertSpans(activeAlerts()),
      };
    },
  });
}

/** Null if the new rows do not carry on from the old, as after a change of layout or of the clock. */
function appended(old, fresh) {
  const kept = old.y.findIndex(([from]) => Math.abs(from - fresh.y[0][0]) < 1e-3);
  const dropped = kept + fresh.y.length - old.y.length;
  if (old.epoch_id !== fresh.epoch_id || kept < 0 || dropped < 0 || dropped > kept) return null;
  const values = new Float32Array(old.values.length);
  values.set(old.values.subarray(dropped * old.x.length, kept * old.x.length));
  values.set(fresh.values, values.length - fresh.values.length);
  return { ...fresh, values, y: [...old.y.slice(dropped, kept), ...fresh.y] };
}
