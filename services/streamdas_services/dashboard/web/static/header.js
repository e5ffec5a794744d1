// What every view shows, however far it is scrolled: whether the monitor watches, and what alerts.

import { token } from "./api.js";
import { el, fill, tag } from "./dom.js";
import { capital, duration, kindName, moment, stretch, words } from "./format.js";
import { acknowledgeButton } from "./review.js";
import { isFlowing, link, state } from "./state.js";
import { eventLink } from "./views/alerts.js";
import { flow, problems } from "./watch.js";

export function showHeader() {
  const { status, isOffline } = state;
  const isKnown = Boolean(status || isOffline);
  const [name, tone] = isKnown ? flow() : [];
  const stale = isKnown && staleness();
  show("#state", tone, isKnown && name);
  show("#stale", tone, stale);
  document.body.classList.toggle("is-stale", isKnown && !isFlowing());
  document.querySelector("#sign-out").hidden = !status || !token.get();

  const alerts = status?.alerts;
  const open = alerts ? alerts.unacknowledged + alerts.unread : 0;
  const unseen = open ? [...alerts.most_urgent, ...alerts.gravest_unread].filter(isUnseen) : [];
  const urgent = unseen.find((alert) => !(stale && alert === stallAlert()));
  show("#alarm", toneOf(urgent), urgent && alarm(urgent, open - 1));
  show("#alert-count", toneOf(unseen[0]), open > 0 && String(open));
  const soil = alerts?.gravest_soil.filter((one) => one.alert_id !== urgent?.alert_id) ?? [];
  const more = alerts && alerts.soil - alerts.gravest_soil.length + soil.length - 1;
  show("#soil-alarm", toneOf(soil[0]), soil[0] && standing(soil[0], more));
  if (!status) return;
  document.title = `${open ? `(${open}) ` : ""}${status.cable} · ${name} · streamdas`;
  fill(document.querySelector("#cable"), status.cable);
  fill(
    document.querySelector("#tags"),
    status.simulated && tag("info", "Simulated data"),
    status.epoch?.calibrated === false && tag("warning", "Uncalibrated"),
  );
}

const isUnseen = (alert) => !alert.acknowledged;
const toneOf = (alert) => alert?.severity;

/** The banner of a stall stands for its alert too, so that two never tell of it differently. */
function stallAlert() {
  const { status, isOffline } = state;
  if (isOffline || status.state !== "stalled") return null;
  return status.alerts.most_urgent.find((one) => one.kind === "data_stalled" && isUnseen(one));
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
  const last = status?.data_time
    ? `The last data is of ${moment(status.data_time)} UTC.`
    : status && "None has come yet.";
  if (isOffline) {
    const parts = [failure && `${capital(failure)}.`, status?.data_time && last, "Trying again."];
    const title = failure ? "The server has a fault" : "No connection";
    return say(title, parts.filter(Boolean).join(" "));
  }
  if (status.state === "stalled") {
    const title = status.idle_s ? `No data for ${duration(status.idle_s)}` : "No data";
    return [...say(title, last), stallAlert() && acknowledgeButton(stallAlert())];
  }
  if (status.state === "stopped") {
    return say("The monitor is not running", status.data_time ? last : "");
  }
  const found = problems();
  return found.length > 0 && say("An earthquake could be missed", `${capital(found.join("; "))}.`);
}

function alarm(alert, more) {
  return [
    el("strong", kindName(alert.kind), alert.resolved && " (ended, unread)"),
    el("p", el("time", `${moment(alert.time)} UTC. `), words(alert.message)),
    eventLink(alert),
    more > 0 && el("a", { href: link("alerts") }, `${more} more`),
    acknowledgeButton(alert),
  ];
}

function standing(alert, more) {
  const where = alert.start_m === null ? "" : `${stretch(alert.start_m, alert.end_m)}, `;
  const seen = alert.acknowledged
    ? `Acknowledged${alert.acknowledged_by ? ` by ${alert.acknowledged_by}` : ""}, and still active.`
    : "Not acknowledged.";
  return [
    el("strong", kindName(alert.kind)),
    el("p", `${where}${moment(alert.time)} UTC. ${seen}`),
    eventLink(alert),
    more > 0 && el("a", { href: link("alerts") }, `${more} more`),
  ];
}
