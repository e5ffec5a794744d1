// Alerts: those that are active, those that ended unread, the history, and what people have done.

import { url } from "../api.js";
import { button, el, tag } from "../dom.js";
import { count, isSoil, kindName, moment, words } from "../format.js";
import { pager } from "../paging.js";
import { Panel } from "../panel.js";
import { acknowledgeAll, acknowledgeButton, actionText, unacknowledge, undo } from "../review.js";
import { link, state } from "../state.js";
import { shortcoming } from "../watch.js";

const PAGE = 50;
const UNDOABLE = [
  "confirm",
  "reject",
  "merge",
  "add",
  "note",
  "acknowledge",
  "unacknowledge",
  "resolve",
];

export function alertsView() {
  const active = listPanel(
    "active",
    "Active",
    { state: "active", order: "urgent" },
    {
      looks: () => [shortcoming(), state.status.alerts.unacknowledged],
      none: () =>
        shortcoming()
          ? `None is active, but that is no all-clear: ${shortcoming()}.`
          : "No alert is active.",
      describe(panel, total) {
        panel.subtitle = `${count(total, "alert")}, ${state.status.alerts.unacknowledged} not acknowledged`;
        panel.note =
          "Acknowledging says that someone has seen an alert. It ends only when its cause does.";
      },
    },
  );
  let listed = [];
  const unread = listPanel(
    "unread",
    "Ended, and unread",
    { state: "unread" },
    {
      extra: button("Acknowledge this page", () => acknowledgeAll(listed)),
      none: () => "None.",
      describe(panel, total, alerts) {
        listed = alerts;
        panel.subtitle = `${count(total, "alert")} that nobody has acknowledged`;
      },
    },
  );
  const history = listPanel(
    "history",
    "History",
    { state: "resolved" },
    {
      none: () => "Alerts move here when they end. None has yet.",
      describe: (panel, total) =>
        (panel.subtitle = `${count(total, "alert")} that ended, newest first`),
    },
  );
  const hideUnread = { update: () => (unread.element.hidden = !state.status.alerts.unread) };
  return [active, hideUnread, unread, history, logPanel()];
}

function listPanel(id, title, query, { none, describe, looks, extra }) {
  const pages = pager(id, PAGE);
  return new Panel({
    id,
    title,
    looks,
    controls: el("div.buttons", extra, pages.element),
    revision: "alerts",
    path: () => url("alerts", { ...query, ...pages.query }),
    draw({ alerts, total }, panel) {
      pages.show(total);
      if (!total) return none();
      describe(panel, total, alerts);
      return alerts.length ? alertList(alerts) : "The list ends before this page.";
    },
  });
}

/** What people have done: to anything, or to the `subject()`. */
export function logPanel(subject) {
  const pages = pager("log", 20);
  return new Panel({
    id: "log",
    title: "Review log",
    controls: pages.element,
    revision: "alerts",
    path: () => url("actions", { subject: subject?.(), ...pages.query }),
    draw({ actions, total }) {
      pages.show(total);
      if (!total)
        return subject ? "Nobody has reviewed this event." : "Nobody has done anything yet.";
      const row = (one) =>
        el(
          "li",
          el(
            "div.grow",
            el("p", el("strong", actionText(one)), ` by ${one.by}`, one.note && `: ${one.note}`),
            el("small", `${moment(one.time)} UTC`, !subject && `, ${one.subject}`),
          ),
          one.undone_by
            ? tag("muted", "Undone")
            : UNDOABLE.includes(one.action) &&
                Object.assign(
                  button("Undo", () => undo(one)),
                  { value: one.action_id },
                ),
        );
      return el("ul.rows", actions.map(row));
    },
  });
}

export function alertList(alerts, { links = true } = {}) {
  return el(
    "ul.rows",
    alerts.map((alert) => alertRow(alert, links)),
  );
}

export function activeAlerts() {
  const { most_urgent: urgent, gravest_soil: soil } = state.status.alerts;
  return [...new Map([...urgent, ...soil].map((alert) => [alert.alert_id, alert])).values()];
}

/** To the middle of its stretch. */
export function eventLink(alert) {
  const place = alert.start_m === null ? null : Math.round((alert.start_m + alert.end_m) / 2);
  const href = alert.event_id && link("event", alert.event_id, { place, zoom: null });
  return href && el("a", { href }, isSoil(alert) ? "See the evidence" : "See the event");
}

function alertRow(alert, links) {
  const head = el(
    "div.tags",
    el("strong", kindName(alert.kind)),
    tag(alert.severity, alert.severity),
    alert.section && tag("muted", alert.section),
  );
  const by = alert.acknowledged_by ? ` by ${alert.acknowledged_by}` : "";
  const times = [
    `Raised ${moment(alert.time)} UTC`,
    alert.resolved &&
      `ended ${moment(alert.resolved)} UTC${alert.outcome ? ` (${words(alert.outcome)})` : ""}`,
    alert.acknowledged && `acknowledged ${moment(alert.acknowledged)} UTC${by}`,
  ];
  const takeBack = button("Mark as unread", () => unacknowledge(alert));
  return el(
    `li.alert.${alert.resolved && alert.acknowledged ? "muted" : alert.severity}`,
    el(
      "div.grow",
      head,
      el("p", words(alert.message)),
      el(
        "small",
        times.filter(Boolean).join(", "),
        alert.acknowledged_note && `: ${alert.acknowledged_note}`,
      ),
    ),
    links && eventLink(alert),
    alert.acknowledged
      ? [tag("muted", "Acknowledged"), Object.assign(takeBack, { name: alert.alert_id })]
      : acknowledgeButton(alert),
  );
}
