// Alerts: those that are active, and the history.

import { ask, url } from "../api.js";
import { el, tag } from "../dom.js";
import { count, kindName, moment } from "../format.js";
import { Panel } from "../panel.js";
import { change, state } from "../state.js";

const PAGE = 50;

export function alertsView() {
  let offset = 0;
  const turn = (text, by) => {
    const onclick = () => {
      offset += by;
      change();
    };
    return el("button", { onclick }, text);
  };
  const [newer, older] = [turn("Newer", -PAGE), turn("Older", PAGE)];
  const pages = el("div.buttons", { hidden: true }, newer, older);
  const active = new Panel({
    id: "active",
    title: "Active",
    revision: "alerts",
    path: () => "status",
    draw({ alerts }, panel) {
      if (!alerts.active) return "No alert is active.";
      panel.subtitle = `${count(alerts.active, "alert")}, ${alerts.unacknowledged} not acknowledged`;
      panel.note =
        "Acknowledging says that someone has seen an alert. It ends only when its cause does.";
      return alertList(alerts.most_urgent);
    },
  });
  const history = new Panel({
    id: "history",
    title: "History",
    controls: pages,
    revision: "alerts",
    path: () => url("alerts", { state: "resolved", limit: PAGE, offset }),
    draw({ alerts, total }, panel) {
      [pages.hidden, newer.disabled, older.disabled] = [
        total <= PAGE,
        !offset,
        offset + PAGE >= total,
      ];
      if (!total) return "Alerts move here when they end. None has yet.";
      panel.subtitle = `${count(total, "alert")} that ended, newest first`;
      return alertList(alerts);
    },
  });
  return [active, history];
}

export function alertList(alerts, { links = true } = {}) {
  return el(
    "ul.rows",
    alerts.map((alert) => alertRow(alert, links)),
  );
}

export function acknowledgeButton(alert) {
  const button = el("button", { value: alert.alert_id }, "Acknowledge");
  button.onclick = async () => {
    button.disabled = true;
    try {
      await ask(`alerts/${encodeURIComponent(alert.alert_id)}/acknowledge`, { method: "POST" });
      change({ status: await ask("status") });
    } catch (error) {
      button.disabled = false;
      window.alert(`The alert could not be acknowledged: ${error.message}`);
    }
  };
  return button;
}

export const activeAlerts = () => state.status.alerts.most_urgent;

function alertRow(alert, links) {
  const head = el(
    "div.tags",
    el("strong", kindName(alert.kind)),
    tag(alert.resolved ? "muted" : alert.severity, alert.severity),
    alert.section && tag("muted", alert.section),
  );
  const times = [
    `Raised ${moment(alert.time)}`,
    alert.acknowledged && `acknowledged ${moment(alert.acknowledged)}`,
    alert.resolved && `ended ${moment(alert.resolved)}`,
  ];
  return el(
    `li.alert.${alert.resolved ? "muted" : alert.severity}`,
    el(
      "div.grow",
      head,
      el("p", alert.message),
      el("small", `${times.filter(Boolean).join(", ")} UTC`),
    ),
    links && alert.event_id && el("a", { href: `#/event/${alert.event_id}` }, "See the event"),
    alert.acknowledged ? tag("ok", "Acknowledged") : acknowledgeButton(alert),
  );
}
