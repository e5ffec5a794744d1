// Overview: is data flowing, is anything alerting, and where.

import { url } from "../api.js";
import { liveCable, placeBar } from "../cable.js";
import { el, fill, tag, tile } from "../dom.js";
import { capital, clock, duration, moment, number, rateUnit, stretch, words } from "../format.js";
import { Panel } from "../panel.js";
import { isFlowing, link, state } from "../state.js";
import { MOST, flow, healthyShare, problems, shortcoming, whyText } from "../watch.js";
import { activeAlerts } from "./alerts.js";
import { alertTags, peakText, progressTag } from "./catalogue.js";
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
    const { data_time: time, events } = state.status;
    const [name, tone] = flow();
    fill(
      element,
      tile("Data", name, time ? `to ${moment(time)} UTC` : "none has come yet", { tone }),
      alertsTile(),
      readinessTile(),
      channelsTile(),
      lagTile(),
      tile("Earthquakes", number(events, 9), "in the catalogue", { href: link("catalogue") }),
    );
  };
  return { element, update };
}

function alertsTile() {
  const { active, unacknowledged, unread } = state.status.alerts;
  const href = link("alerts");
  const ended = unread ? `${number(unread, 9)} ended unread` : null;
  if (active) {
    const tone = ["critical", "warning", "info"].find((one) =>
      activeAlerts().some((a) => a.severity === one),
    );
    const detail = [`${number(unacknowledged, 9)} not acknowledged`, ended]
      .filter(Boolean)
      .join(", ");
    return tile("Alerts", `${number(active, 9)} active`, detail, { href, tone });
  }
  if (ended) return tile("Alerts", ended, "none is active", { href, tone: "warning" });
  const lack = shortcoming();
  return tile("Alerts", "None", lack ? `no all-clear: ${lack}` : "and the monitor is watching", {
    href,
    tone: lack ? "" : "ok",
  });
}

function readinessTile() {
  const { readiness } = state.status;
  const say = (value, detail, tone) =>
    tile("Can raise a soil alert", value, detail, { href: link("ground"), tone, isWide: true });
  if (state.isOffline) return say("Unknown", "the server does not answer", "critical");
  if (!readiness) return say("None of the cable", "no data has been seen yet", "warning");
  const { can_alert: able, places, reasons, limits, detectable_percent: least } = readiness;
  const percent =
    able === places ? 100 : Math.min(Math.max(Math.round((100 * able) / places), 1), 99);
  const share = able ? `${percent} % of the cable` : "None of the cable";
  const details = [
    able > 0 && least !== null && `Typically for a drop of ${number(least, 2)} % or more.`,
    reasons.length > 0 &&
      `${able ? `The rest cannot: ${whyText(reasons)}` : capital(whyText(reasons))}.`,
    limits.length > 0 && `Limited: ${whyText(limits, 1)}.`,
  ].filter(Boolean);
  if (!isFlowing() || problems().length) {
    const cause = problems()[0] ?? "no data is coming";
    const otherwise = able ? `Otherwise ${share} could.` : "";
    return say(
      "None of the cable",
      [`${capital(cause.replace(/\.$/, ""))}.`, otherwise, ...details].join(" "),
      "critical",
    );
  }
  return say(share, details.join(" "), shortcoming() ? "warning" : "ok");
}

function channelsTile() {
  const { channels, epoch } = state.status;
  const total = channels && Object.values(channels).reduce((a, b) => a + b);
  return tile(
    "Healthy channels",
    channels ? `${number(channels.ok, 9)} of ${number(total, 9)}` : "Unknown",
    epoch
      ? `${stretch(epoch.start_m, epoch.end_m)} at ${number(epoch.rate_hz, 4)} Hz`
      : "none seen yet",
    { tone: channels && healthyShare() < MOST ? "warning" : "" },
  );
}

function lagTile() {
  const { lag_s: lagS, services } = state.status;
  const down = services.filter(
    (one) => one.state === "silent" || (one.name === "events" && one.state !== "running"),
  );
  if (!isFlowing()) return tile("Lag", "Unknown", shortcoming());
  if (down.length)
    return tile("Lag", "Unknown", `not running: ${down.map((one) => one.name).join(", ")}`, {
      tone: "warning",
    });
  return tile("Lag", lagS === null ? "Unknown" : duration(lagS), "of the slowest service", {
    tone: lagS > SLOW_S ? "warning" : "",
  });
}

function channelsPanel() {
  return new Panel({
    id: "channels",
    title: "Channel health",
    height: 170,
    live: true,
    revision: "channels",
    path: (panel) => url("channels", { ...liveCable().screen, width: panel.size.width }),
    looks: () => liveCable().placeM,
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
  const { nonlinear_soil: soil } = event.severities;
  return el(
    "a",
    { href: link("event", event.event_id) },
    el("time", moment(event.time)),
    el(
      "span.grow.tags",
      event.review === "rejected" && tag("muted", "Rejected"),
      alertTags(soil ? { nonlinear_soil: soil } : event.severities),
    ),
    progressTag(event) || el("span", peakText(event)),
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
        : { running: "ok", silent: "critical", stopped: problems().length ? "critical" : "muted" }[
            state
          ];
      const detail = state === "running" ? lagS >= 2 && `${duration(lagS)} behind` : state;
      return el(`span.dot.${tone}`, name, detail && el("small", ` ${detail}`));
    };
    fill(list, status.services.length ? status.services.map(entry) : "None has started yet.");
    fill(
      notices,
      status.notices.map(({ time, service, message }) =>
        el(
          "li",
          el("small.grow", `${moment(time)} UTC, ${service}: ${words(message.split("\n")[0])}`),
        ),
      ),
    );
  };
  return { element: el("section.card", { id: "services" }, head, list, notices), update };
}
