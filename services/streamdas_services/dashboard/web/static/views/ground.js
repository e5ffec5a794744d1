// The ground through time, and what the cable can say of the next earthquake.

import { url } from "../api.js";
import { DVV } from "../axes.js";
import { chooser, liveCable, placeBar } from "../cable.js";
import { aboutZero } from "../colours.js";
import { el } from "../dom.js";
import {
  capital,
  duration,
  fixed,
  isKnown,
  metres,
  moment,
  number,
  seconds,
  stretch,
} from "../format.js";
import { Panel } from "../panel.js";
import { link } from "../state.js";

const DAY_S = 86400;
const TIME = { label: "Time", unit: "UTC", time: true };
const STATE = { ...DVV, label: "dv/v against the baseline", short: "dv/v" };
const PERIODS = [
  ["", "All the time"],
  [3600, "An hour"],
  [DAY_S, "A day"],
  [7 * DAY_S, "A week"],
  [30 * DAY_S, "30 days"],
  [365 * DAY_S, "A year"],
];
const SOURCES = [
  ["weak event", "Weak earthquake", "accent"],
  ["coda", "End of a strong one", "text"],
  ["noise", "Noise", "second"],
];
const REVISION = ["events", "soil_state"];
const MOST_STRETCHES = 12;

export function groundView() {
  const period = chooser("period", "Time shown", PERIODS);
  const here = () => url("soil/history", { distance_m: liveCable().placeM, span_s: period.value });
  return [
    placeBar(liveCable),
    alongTheCable(period),
    atThePlace(here),
    recoveries(here),
    ...readiness(),
  ];
}

function marks({ earthquakes }, axis) {
  return earthquakes.map(({ time, softened }) => ({
    [axis]: seconds(time),
    colour: softened ? "critical" : "muted",
    label: softened ? "Earthquake that softened the soil" : "Earthquake",
    isMark: !softened,
  }));
}

const alongTheCable = (period) =>
  new Panel({
    id: "soil-state",
    title: "The ground through time",
    height: 340,
    controls: period.element,
    revision: REVISION,
    looks: () => liveCable().placeM,
    path: (panel) =>
      url("soil/state", { ...liveCable().screen, ...panel.size, span_s: period.value }),
    draw(grid, panel) {
      panel.subtitle = "Shear velocity against its long-term baseline, newest on top";
      panel.note = `Readings are of the ground at rest, not of its drop during the shaking. Each is drawn until the next, for at most a twentieth of the time shown. Hatched is unknown.${grid.all_marked ? "" : " Only the strongest earthquakes are marked."}`;
      const base = liveCable().plot();
      const image = { grid, scale: aboutZero(STATE, grid.values, { least: 5, share: 0.995 }) };
      return { ...base, y: TIME, image, rules: [...base.rules, ...marks(grid, "y")] };
    },
  });

const atThePlace = (path) =>
  new Panel({
    id: "soil-history",
    title: "At this place",
    span: 8,
    height: 260,
    revision: REVISION,
    path,
    draw(found, panel) {
      panel.subtitle = `${metres(found.distance_m)}, each reading ± 1 σ`;
      const lines = SOURCES.flatMap(([source, label, colour]) => {
        const own = (values) => values.filter((_, n) => found.source[n] === source);
        const [x, y, std] = [found.time_s, found.dvv_percent, found.dvv_std_percent].map(own);
        return x.length ? [{ x, y, std, label, colour, points: true }] : [];
      });
      const within = found.recoveries.filter((one) => seconds(one.time) >= found.range_s[0]);
      const shaken = {
        x: within.map((one) => seconds(one.time)),
        y: within.map((one) => one.dvv_percent),
        label: "In the strongest shaking, against just before",
        name: "In the shaking",
        colour: "critical",
        points: true,
      };
      const fits = found.recoveries.flatMap((one, n) =>
        recoveryLine(one, found.recoveries[n + 1], found.range_s),
      );
      return {
        x: { ...TIME, range: found.range_s },
        y: { ...STATE, label: "dv/v", includes: [-3, 1] },
        lines: [...fits, ...lines, ...(shaken.x.length ? [shaken] : [])],
        rules: [{ y: 0 }, ...marks(found, "x")],
      };
    },
  });

/** A straight line in the logarithm of time, until the next softening or until it has healed. */
function recoveryLine(recovery, next, [start, end]) {
  const { after_hour_percent: afterHour, per_decade_percent: slope, healed_days: days } = recovery;
  const onset = seconds(recovery.time);
  const first = Math.max(start - onset, 60);
  const last = Math.min((next ? seconds(next.time) : end) - onset, (days ?? Infinity) * DAY_S);
  if (!isKnown(afterHour) || !isKnown(slope) || last <= first) return [];
  const after = Array.from({ length: 60 }, (_, n) => first * (last / first) ** (n / 59));
  const y = after.map((s) => afterHour + slope * Math.log10(s / 3600));
  return [
    { x: after.map((s) => onset + s), y, colour: "text", dashed: true, label: "Fitted recovery" },
  ];
}

const recoveries = (path) =>
  new Panel({
    id: "recoveries",
    title: "Recoveries",
    span: 4,
    revision: REVISION,
    path,
    draw(found, panel) {
      panel.subtitle = `at ${metres(found.distance_m)}`;
      if (!found.recoveries.length)
        return "No softening has been measured here, so there is no recovery to follow.";
      const row = (one) =>
        el(
          "li",
          el(
            "div.grow",
            el("a", { href: link("event", one.event_id) }, `${moment(one.time)} UTC`),
            el("p", `dv/v was ${fixed(one.dvv_percent, 1)} % in the shaking. ${recoveryText(one)}`),
          ),
        );
      return el("ul.rows", found.recoveries.toReversed().map(row));
    },
  });

function recoveryText(one) {
  if (!isKnown(one.per_decade_percent))
    return "Its recovery is unknown: there are too few readings since.";
  const rate = `${fixed(one.per_decade_percent, 1)} ± ${fixed(one.per_decade_std_percent, 1)} %`;
  const healed = isKnown(one.healed_days)
    ? `The fit reaches the earlier state ${duration(one.healed_days * DAY_S)} after the earthquake.`
    : "When it will have healed is unknown.";
  return `The fit gives ${fixed(one.after_hour_percent, 1)} % after an hour, and ${rate} for each tenfold of time. ${healed}`;
}

function readiness() {
  const shared = {
    revision: "readiness",
    looks: () => liveCable().placeM,
    path: (panel) => url("soil/readiness", { ...liveCable().screen, width: panel.size.width }),
  };
  const plot = new Panel({
    ...shared,
    id: "readiness",
    title: "Readiness",
    span: 8,
    height: 240,
    draw({ columns, stretches }, panel) {
      if (!columns.detectable_percent.some(isKnown))
        return "The smallest drop that would raise an alert is unknown everywhere in view.";
      panel.subtitle = "The smallest drop that would raise a soil alert";
      const { distance_m: x, detectable_percent: y, reason: reasons } = columns;
      const spans = stretches
        .filter((one) => !one.can_alert)
        .map((one) => ({ from: one.start_m, to: one.end_m, hatched: true, label: "Cannot alert" }));
      return {
        ...liveCable().plot(),
        y: { label: "Detectable drop", unit: "%", includes: [0] },
        lines: [{ x, y, reasons }],
        spans,
      };
    },
  });
  const list = new Panel({
    ...shared,
    id: "limits",
    title: "What limits it",
    span: 4,
    draw({ stretches }, panel) {
      const [start, end] = liveCable().range;
      const limited = stretches.filter(
        (one) => one.reason && one.end_m > start && one.start_m < end,
      );
      if (!limited.length) return "Every place in view has the references that it needs.";
      limited.sort(
        (a, b) => a.can_alert - b.can_alert || b.end_m - b.start_m - (a.end_m - a.start_m),
      );
      const rest = limited.length - MOST_STRETCHES;
      panel.note = rest > 0 && `And ${number(rest, 9)} more: zoom in to list them.`;
      const row = (one) =>
        el(
          "li",
          el(
            "div.grow",
            el(
              "strong",
              `${stretch(Math.max(one.start_m, start), Math.min(one.end_m, end))} ${one.can_alert ? "can" : "cannot"} alert`,
            ),
            el("p", `${capital(one.reason)}.`),
          ),
        );
      return el("ul.rows", limited.slice(0, MOST_STRETCHES).map(row));
    },
  });
  return [plot, list];
}
