// One earthquake. With none named, it follows the latest.

import { ask, url } from "../api.js";
import { DVV } from "../axes.js";
import { aboutZero } from "../colours.js";
import { el, fill, tag } from "../dom.js";
import {
  capital,
  count,
  fixed,
  isKnown,
  metres,
  moment,
  number,
  rateUnit,
  strain,
} from "../format.js";
import { Panel } from "../panel.js";
import { Cable, alertSpans, change, placeBar, state } from "../state.js";
import { alertList } from "./alerts.js";

export const BAND = { label: "Low end of the octave band", short: "Band from", unit: "Hz" };
const AFTER_ONSET = { label: "Time after the onset", unit: "s", down: true };
const BEFORE_S = 3;
const PROGRESS = {
  open: "Still being recorded",
  recorded: "Being analysed",
  failed: "Analysis failed",
};

export function eventView(eventId) {
  const view = { event: null, timesS: null, bandHz: 8 };
  view.cable = () => new Cable(view.event?.epoch);
  const parts = [
    placeBar(view.cable, () => (view.timesS = null)),
    ...[record, softening, peaks, course, bands, acf].map((make) => {
      const options = make(view);
      const looks = () => [state.placeM, view.bandHz, view.event.alerts.length];
      return new Panel({ span: 6, height: 260, revision: "event", looks, ...options });
    }),
  ];
  const [heading, alerts] = [el("div.bar", { id: "event" }), el("section.card", { hidden: true })];
  let asked = null;

  async function load(id, wanted) {
    try {
      const event = await ask(`events/${id}`);
      if (asked !== wanted) return;
      view.event = event;
      fill(heading, headingOf(event));
      fill(alerts, el("h2", "Its alerts"), alertList(event.alerts, { links: false }));
      alerts.hidden = !event.alerts.length;
      const soil = event.alerts.find((alert) => alert.kind === "nonlinear_soil");
      change({ placeM: state.placeM ?? (soil ? (soil.start_m + soil.end_m) / 2 : null) });
    } catch (error) {
      fill(heading, el("div.empty.critical", `This could not be loaded: ${error.message}`));
      view.event = null;
      if (error instanceof TypeError) asked = null; // the connection: ask again once it is back
    }
  }

  function update() {
    const { latest_event: latest, revisions } = state.status;
    const id = eventId || latest?.event_id;
    const wanted = `${id} ${revisions.events} ${revisions.alerts}`;
    if (!id) fill(heading, el("div.empty", "Waiting for the first earthquake."));
    else if (wanted !== asked && !state.isOffline) load(id, (asked = wanted));
    for (const part of parts) part.element.hidden = !view.event;
    if (view.event) parts.forEach((part) => part.update());
  }

  const held = parts.map((part) => ({ element: part.element, destroy: () => part.destroy?.() }));
  return [{ element: heading, update }, ...held, { element: alerts }];
}

function headingOf(event) {
  const step = (text, id) =>
    el(
      "button",
      { value: id, disabled: !id, onclick: () => (location.hash = `#/event/${id}`) },
      text,
    );
  return [
    el("h1", `Earthquake of ${moment(event.time)} UTC`),
    PROGRESS[event.status] &&
      tag(event.status === "failed" ? "critical" : "info", PROGRESS[event.status]),
    event.alerts.some((alert) => alert.kind === "nonlinear_soil") &&
      tag("critical", "Soil softened"),
    event.status === "analysed" &&
      !event.alerts.length &&
      !event.notes.softening &&
      tag("ok", "No alert"),
    tag("muted", `Seen on ${count(event.n_channels, "channel")}`),
    isKnown(event.peak_strain) &&
      event.epoch.calibrated &&
      tag("muted", `Peak strain ${event.clipped ? "≥ " : ""}${strain(event.peak_strain)}`),
    !event.epoch.calibrated && tag("warning", "Uncalibrated"),
    event.clipped && tag("warning", "Clipped"),
    el("div.buttons", step("‹ Earlier", event.previous), step("Later ›", event.next)),
  ];
}

const own = (view, part, query) => url(`events/${view.event.event_id}/${part}`, query);
const table = (view, part, panel, query) =>
  url(`tables/${part}`, {
    event_id: view.event.event_id,
    ...view.cable().screen,
    ...panel.size,
    ...query,
  });

function along(view, ...kinds) {
  const alerts = view.event.alerts.filter((alert) => kinds.includes(alert.kind));
  return { ...view.cable().plot(), spans: alertSpans(alerts) };
}

const record = (view) => ({
  id: "record",
  title: "Record section",
  span: 12,
  height: 340,
  revision: "events",
  path: (panel) =>
    own(view, "record", {
      ...view.cable().screen,
      ...panel.size,
      from_s: view.timesS?.[0] ?? -BEFORE_S,
      to_s: view.timesS?.[1],
    }),
  draw(grid, panel) {
    panel.subtitle = "Drag a box to zoom, or choose a place";
    const axis = { label: "Strain rate", unit: rateUnit(view.event.epoch.calibrated) };
    const onZoom = (range, timesS) => {
      view.timesS = timesS ?? view.timesS;
      view.cable().zoomTo(range);
    };
    const image = { grid, scale: aboutZero(axis, grid.values, { share: 0.98 }) };
    return { ...along(view, "nonlinear_soil"), y: AFTER_ONSET, image, onZoom, zoomsY: true };
  },
});

const softening = (view) => ({
  id: "softening",
  title: "Softening",
  path: (panel) => table(view, "softening/profile", panel, { column: "dvv_percent" }),
  draw({ columns }, panel) {
    panel.subtitle = "Change of shear velocity, which soil alerts rest on";
    const { distance_m: x, dvv_percent: y, dvv_std_percent: std, reason: reasons } = columns;
    const unknown = [...new Set(reasons.filter(Boolean))];
    panel.note = unknown.length > 0 && `Unknown where there is no line: ${unknown.join("; ")}.`;
    const base = along(view, "nonlinear_soil", "saturated");
    const lines = [{ x, y, std, reasons, label: "dv/v ± 1 σ", name: "dv/v" }];
    return { ...base, y: { ...DVV, includes: [-5, 2] }, lines, rules: [...base.rules, { y: 0 }] };
  },
});

const peaks = (view) => ({
  id: "peaks",
  title: "Peak strain",
  path: (panel) => own(view, "peaks", { ...view.cable().screen, ...panel.size }),
  draw({ distance_m: x, peak: y }, panel) {
    panel.subtitle = `Median channel of every 25 m${view.event.clipped ? "; a lower bound where it clipped" : ""}`;
    const unit = view.event.epoch.calibrated ? "m/m" : "uncalibrated";
    return {
      ...along(view, "strong_shaking", "saturated"),
      y: { label: "Peak strain", unit, log: true, least: 1 },
      lines: [{ x, y }],
    };
  },
});

const course = (view) => ({
  id: "course",
  title: "Softening through the shaking",
  span: 4,
  path: (panel) =>
    table(view, "softening_windows/image", panel, { column: "dvv_percent", by: "after_onset_s" }),
  draw(grid, panel) {
    panel.note = "Short windows scatter more than the whole event does. Hatched is unknown.";
    const image = { grid, scale: aboutZero(DVV, grid.values, { least: 10, share: 0.95 }) };
    return { ...view.cable().plot(), y: AFTER_ONSET, image };
  },
});

const bands = (view) => ({
  id: "bands",
  title: "Published dv/v by band",
  span: 4,
  path: (panel) => table(view, "dvv/image", panel, { column: "dvv_percent", by: "band_low_hz" }),
  draw(grid, panel) {
    panel.note =
      "It can read a large source's low frequencies as a drop. Choose a point for its ACF.";
    const onPick = (placeM, bandHz) => {
      view.bandHz = Number(bandHz.toFixed(1));
      change({ placeM });
    };
    const image = { grid, scale: aboutZero(DVV, grid.values, { least: 10, share: 0.9 }) };
    const base = view.cable().plot();
    return { ...base, y: BAND, image, onPick, rules: [...base.rules, { y: view.bandHz }] };
  },
});

const acf = (view) => ({
  id: "acf",
  title: "ACF over its reference",
  span: 4,
  path: () => own(view, "acf", { distance_m: view.cable().placeM, band_low_hz: view.bandHz }),
  draw(found, panel) {
    const band = `${number(found.band_low_hz)}–${number(found.band_high_hz)} Hz`;
    const where = `Channel ${found.channel} at ${metres(found.distance_m)}, ${band}`;
    if (!found.acf.some(isKnown)) return `${where}. ${capital(found.reason ?? "unknown")}.`;
    const result = found.reason
      ? `unknown (${found.reason})`
      : `${fixed(found.dvv_percent, 1)} ± ${fixed(found.dvv_std_percent, 1)} %, correlation ${fixed(found.correlation, 2)}, ${count(found.n_references, "reference")}`;
    panel.note = `${where}: dv/v ${result}.`;
    const x = found.lag_s.map((lag) => 1000 * lag);
    const reference = {
      label: "Reference",
      x: x.slice(0, found.reference_acf.length),
      y: found.reference_acf,
      colour: "text",
      dashed: true,
    };
    return {
      x: { label: "Lag", unit: "ms", range: [0, x.at(-1)] },
      y: { label: "Autocorrelation", range: [-1.05, 1.05] },
      lines: [
        ...(found.reference_acf.some(isKnown) ? [reference] : []),
        { label: "This event", x, y: found.acf },
      ],
    };
  },
});
