// What every view shows: whose cable this is, whether it is up to date, and the most urgent alert.

import { el, fill, tag } from "./dom.js";
import { duration, kindName, moment } from "./format.js";
import { isFlowing, state } from "./state.js";
import { acknowledgeButton } from "./views/alerts.js";

const STATES = {
  live: ["Live", "ok"],
  replaying: ["Replaying", "info"],
  waiting: ["Waiting", "muted"],
  stalled: ["No data", "critical"],
  stopped: ["Stopped", "muted"],
  offline: ["Offline", "critical"],
};

/** Its name and its tone. */
export const flow = () => STATES[state.isOffline ? "offline" : state.status.state];

export function showHeader() {
  const { status, isOffline } = state;
  const isKnown = Boolean(status || isOffline);
  const [name, tone] = isKnown ? flow() : [];
  show("#state", tone, isKnown && name);
  show("#stale", tone, isKnown && staleness());
  document.body.classList.toggle("is-stale", isKnown && !isFlowing());

  const open = status?.alerts.unacknowledged;
  const urgent = open > 0 && status.alerts.most_urgent[0];
  show("#alarm", urgent.severity, urgent && alarm(urgent, open));
  show("#alert-count", urgent.severity, urgent && String(open));
  if (!status) return;
  document.title = `${open ? `(${open}) ` : ""}${status.cable} · ${name} · streamdas`;
  fill(document.querySelector("#cable"), status.cable);
  fill(
    document.querySelector("#tags"),
    status.simulated && tag("info", "Simulated data"),
    status.epoch?.calibrated === false && tag("warning", "Uncalibrated"),
  );
}

function show(selector, tone, content) {
  const element = document.querySelector(selector);
  for (const one of ["ok", "info", "warning", "critical", "muted"])
    element.classList.toggle(one, one === tone);
  element.hidden = !content;
  fill(element, content);
}

function staleness() {
  const { status, isOffline, failure } = state;
  const say = (title, text) => [el("strong", title), el("p", text)];
  if (isOffline) {
    const since = status ? `What you see is from ${moment(status.time)} UTC. ` : "";
    return say(
      failure ? "The server has a fault" : "No connection",
      `${failure ? `${failure}. ` : ""}${since}Trying again.`,
    );
  }
  const last = status.data_time
    ? `The last data is of ${moment(status.data_time)} UTC.`
    : "None has come yet.";
  if (status.state === "stalled") {
    return say(status.idle_s ? `No data for ${duration(status.idle_s)}` : "No data", last);
  }
  return (
    status.state === "stopped" && say("The monitor is not running", status.data_time ? last : "")
  );
}

function alarm(alert, open) {
  return [
    el("strong", kindName(alert.kind)),
    el("p", alert.message),
    alert.event_id && el("a", { href: `#/event/${alert.event_id}` }, "See the event"),
    open > 1 && el("a", { href: "#/alerts" }, `${open - 1} more`),
    acknowledgeButton(alert),
  ];
}
