// Overview: is data flowing, is anything alerting, and where.

import { url } from "../api.js";
import { el, fill, tag, tile } from "../dom.js";
import {
  capital,
  clock,
  duration,
  kindName,
  moment,
  number,
  rateUnit,
  strain,
  stretch,
} from "../format.js";
import { flow } from "../header.js";
import { Panel } from "../panel.js";
import { isFlowing, liveCable, placeBar, state } from "../state.js";
import { activeAlerts } from "./alerts.js";
import { mapPanel } from "./map.js";
import { waterfallPanel } from "./waterfall.js";

const FLAGS = {
  dead: "critical",
  noisy: "warning",
  uncoupled: "warning",
  clipped: "second",
  excluded: "unknown",
};
const SLOW_S = 30;
const EVENTS = 10;

export function overview() {
  const [left, right] = [
    [waterfallPanel(), placeBar(liveCable), channelsPanel()],
    [mapPanel(), eventsPanel()],
  ];
  const column = (span, parts) => ({
    element: el(
      `div.column.span-${span}`,
      parts.map((p) => p.element),
    ),
  });
  return [tiles(), column(8, left), column(4, right), services(), ...left, ...right];
}

function tiles() {
  const element = el("div.tiles", { id: "summary" });
  const update = () => {
    const { data_time: time, epoch, lag_s: lagS, events, services, channels } = state.status;
    const [name, tone] = flow();
    const silent = services.filter((one) => one.state === "silent").map((one) => one.name);
    const hasLag = isFlowing() && lagS !== null;
    const usable =
      channels &&
      `${number(channels.ok, 9)} of ${number(
        Object.values(channels).reduce((a, b) => a + b),
        9,
      )}`;
    fill(
      element,
      tile("Data", name, time ? `to ${moment(time)} UTC` : "for the first data", { tone }),
      alertsTile(),
      tile(
        "Lag",
        hasLag ? duration(lagS) : "–",
        silent.length ? `silent: ${silent.join(", ")}` : "of the slowest service",
        { tone: silent.length || (hasLag && lagS > SLOW_S) ? "warning" : "" },
      ),
      tile(
        "Healthy channels",
        usable ?? "–",
        epoch
          ? `${stretch(epoch.start_m, epoch.end_m)} at ${number(epoch.rate_hz, 4)} Hz`
          : "none seen yet",
      ),
      tile("Earthquakes", number(events, 9), "in the catalogue", { href: "#/event" }),
    );
  };
  return { element, update };
}

function alertsTile() {
  const { active, unacknowledged } = state.status.alerts;
  const href = "#/alerts";
  // With no data, having no alert is no news.
  if (!active)
    return tile("Alerts", "None", isFlowing() ? "nothing is alerting" : "but no data is coming", {
      href,
      tone: isFlowing() ? "ok" : "",
    });
  const tone = ["critical", "warning", "info"].find((one) =>
    activeAlerts().some((a) => a.severity === one),
  );
  return tile("Alerts", `${active} active`, `${unacknowledged} not acknowledged`, { href, tone });
}

function channelsPanel() {
  return new Panel({
    id: "channels",
    title: "Channel health",
    height: 170,
    live: true,
    revision: "channels",
    path: (panel) => url("channels", { ...liveCable().screen, width: panel.size.width }),
    looks: () => state.placeM,
    draw({ counts, flagged_m: flagged, distance_m: x, rms: y, calibrated, time }, panel) {
      const faults = Object.keys(FLAGS).filter((name) => counts[name]);
      const text = faults.map((name) => `${number(counts[name], 9)} ${name}`).join(", ");
      panel.subtitle = `${text || "No faults"}, in the minute to ${clock(time)} UTC`;
      const spans = faults.flatMap((name) =>
        flagged[name].map(([from, to]) => ({
          from,
          to,
          colour: FLAGS[name],
          label: capital(name),
          solid: true,
        })),
      );
      const axis = { label: "RMS", unit: rateUnit(calibrated), log: true, least: 1 };
      return { ...liveCable().plot(), y: axis, lines: [{ x, y }], spans };
    },
  });
}

function eventsPanel() {
  return new Panel({
    id: "events",
    title: "Recent earthquakes",
    revision: ["events", "alerts"],
    path: () => url("events", { limit: EVENTS }),
    draw({ events }, panel) {
      if (!events.length) return "Waiting for the first earthquake.";
      panel.subtitle = "UTC, and peak strain";
      return el("div.rows", events.map(eventRow));
    },
  });
}

function eventRow(event) {
  const progress = { open: "recording", recorded: "analysing", failed: "failed" }[event.status];
  const kinds = event.alerts.includes("nonlinear_soil") ? ["nonlinear_soil"] : event.alerts;
  const peak = event.calibrated
    ? (event.clipped ? "≥ " : "") + strain(event.peak_strain)
    : "uncalibrated";
  return el(
    "a",
    { href: `#/event/${event.event_id}` },
    el("time", moment(event.time)),
    el(
      "span.grow.tags",
      kinds.map((kind) => tag(kind === "nonlinear_soil" ? "critical" : "warning", kindName(kind))),
    ),
    progress ? tag(event.status === "failed" ? "critical" : "info", progress) : el("span", peak),
  );
}

function services() {
  const [list, notices] = [el("div.services"), el("ul.rows")];
  const head = el("div.panel-head", el("h2", "Services"), el("span"));
  const update = () => {
    const { status, isOffline } = state;
    const entry = ({ name, state, lag_s: lagS }) => {
      const tone = isOffline
        ? "muted"
        : { running: "ok", silent: "critical", stopped: "muted" }[state];
      const detail = state === "running" ? lagS >= 2 && `${duration(lagS)} behind` : state;
      return el(`span.dot.${tone}`, name, detail && el("small", ` ${detail}`));
    };
    fill(list, status.services.length ? status.services.map(entry) : "None has started yet.");
    fill(
      notices,
      status.notices.map(({ time, service, message }) =>
        el("li", el("small.grow", `${moment(time)} UTC, ${service}: ${message.split("\n")[0]}`)),
      ),
    );
  };
  return { element: el("section.card", { id: "services" }, head, list, notices), update };
}
