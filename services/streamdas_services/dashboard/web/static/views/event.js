// One earthquake. With none named, it follows the latest.

import { Refusal, ask } from "../api.js";
import { Cable, placeBar } from "../cable.js";
import { button, el, fill, tag } from "../dom.js";
import {
  count,
  fixed,
  instant,
  isKnown,
  isSoil,
  moment,
  number,
  seconds,
  words,
} from "../format.js";
import { Panel } from "../panel.js";
import { reviewEvent } from "../review.js";
import { change, link, state } from "../state.js";
import { whyText } from "../watch.js";
import { alertList, logPanel } from "./alerts.js";
import { alertTags, peakText, progressTag, reviewText } from "./catalogue.js";
import { EVIDENCE, course } from "./evidence.js";
import { acf, bands } from "./published.js";
import { peaks, record, trace } from "./record.js";

const RETRY_MS = 3000;

export function eventView() {
  const view = { event: null };
  view.cable = () => new Cable(view.event?.epoch, view.event && placeOfInterest(view.event));
  const panel = (make) => {
    const looks = () => [state.query, view.cable().placeM, view.text];
    return new Panel({ span: 6, height: 260, revision: "event", looks, ...make(view) });
  };
  const [heading, alerts] = [
    el("section.card.heading", { id: "event" }),
    el("section.card", { id: "its-alerts" }),
  ];
  const section = (title, text) => ({
    element: el("div.section", el("h2", title), el("small", text)),
  });
  const parts = [
    placeBar(view.cable),
    ...EVIDENCE.map(panel),
    ...[course, peaks, record, trace].map(panel),
    section(
      "The published autocorrelation measure",
      "Alerts do not use it. It can read a large source's low frequencies as a drop, and miss a real one.",
    ),
    ...[bands, acf].map(panel),
    { element: alerts, update: () => (alerts.hidden = !view.event.alerts.length) },
    logPanel(() => view.event.event_id),
  ];
  let asked = {};

  async function load(id, wanted) {
    let failure = null;
    try {
      const event = await ask(`events/${encodeURIComponent(id)}`);
      if (asked !== wanted) return;
      Object.assign(view, { event, text: JSON.stringify(event) });
      fill(alerts, el("h2", "Its alerts"), alertList(event.alerts, { links: false }));
    } catch (error) {
      if (asked !== wanted) return;
      const isAbsent = error instanceof Refusal && error.status === 404;
      if (!isAbsent) wanted.retryMs = Date.now() + RETRY_MS;
      if (isAbsent || view.event?.event_id !== id) view.event = null;
      const text = `This could not be loaded: ${error.message}.${isAbsent ? "" : " Trying again."}`;
      failure = el("p.failure.critical", text);
    }
    wanted.isDone = true;
    fill(heading, view.event && headingOf(view.event), failure);
    change();
  }

  function update() {
    const { latest_event: latest, revisions } = state.status;
    const id = state.subject || latest?.event_id;
    state.followed = id;
    const revision = `${revisions.event} ${revisions.alerts}`;
    const isDue = asked.isDone && (revision !== asked.revision || Date.now() > asked.retryMs);
    if (!id) {
      [view.event, asked] = [null, {}];
      fill(heading, el("div.empty", "Waiting for the first earthquake."));
    } else if ((id !== asked.id || isDue) && !state.isOffline) {
      load(id, (asked = { id, revision }));
    }
    for (const part of parts) part.element.hidden = !view.event;
    if (view.event) parts.forEach((part) => part.update?.());
  }

  const held = parts.map((part) => ({ element: part.element, destroy: () => part.destroy?.() }));
  return [{ element: heading, update }, ...held];
}

/** The middle of the longest stretch that softened, or that may have. */
function placeOfInterest({ soil, alerts }) {
  const of = (verdict) => (soil.stretches ?? []).filter((one) => one.verdict === verdict);
  const ranked = [of("softened"), alerts.filter(isSoil), of("possible")];
  const found = ranked
    .find((some) => some.length)
    ?.toSorted((a, b) => b.end_m - b.start_m - (a.end_m - a.start_m))[0];
  return found ? Math.round((found.start_m + found.end_m) / 2) : null;
}

function headingOf(event) {
  const valued = (value, element) => Object.assign(element, { value, disabled: !value });
  const step = (text, id) =>
    valued(
      id ?? "",
      button(text, () => (location.hash = link("event", id))),
    );
  const isSettled = !["open", "recorded"].includes(event.status);
  const act = (text, action, isPossible = true) =>
    valued(
      isPossible ? event.event_id : "",
      button(text, () => reviewEvent(event, action)),
    );
  const named = [
    isKnown(event.magnitude) && `M ${fixed(event.magnitude, 1)}`,
    event.earthquake,
    isKnown(event.distance_km) && `${number(event.distance_km)} km away`,
  ].filter(Boolean);
  const rank = (alert) => ["info", "warning", "critical"].indexOf(alert.severity);
  const worstLast = event.alerts.toSorted((a, b) => rank(a) - rank(b));
  const peak = peakText({ ...event, calibrated: event.epoch.calibrated });
  return [
    el(
      "div.bar",
      el(
        "h1",
        `${event.review === "rejected" ? "Rejected event" : "Earthquake"} of ${moment(event.time)} UTC`,
      ),
      el("div.buttons", step("‹ Earlier", event.previous), step("Later ›", event.next)),
    ),
    el(
      "div.tags",
      progressTag(event),
      alertTags(
        Object.fromEntries(worstLast.map((alert) => [alert.kind, alert.severity])),
      ).reverse(),
      named.length > 0 && tag("muted", named.join(", ")),
      tag("muted", `Seen on ${count(event.n_channels, "channel")}`),
      event.epoch.calibrated ? tag("muted", `Peak strain ${peak}`) : tag("warning", "Uncalibrated"),
      event.clipped && tag("warning", "Clipped"),
      tag("muted", reviewText(event)),
    ),
    verdictOf(event),
    el(
      "div.bar",
      el("small.grow", el("code", event.event_id), `, first onset ${instant(seconds(event.time))}`),
      el(
        "div.buttons",
        act("Confirm", "confirm", isSettled && event.review !== "confirmed"),
        act("Reject", "reject", isSettled && event.review !== "rejected"),
        act("Note", "note"),
      ),
    ),
  ];
}

/** Green only if the soil is known to have held everywhere. */
function verdictOf({ soil, alerts }) {
  const say = (tone, text) => el(`p.verdict.${tone}`, { id: "verdict" }, text);
  if (!soil.places) return say("muted", `What the soil did is unknown: ${words(soil.missing)}.`);
  const severities = alerts.filter(isSoil).map((alert) => alert.severity);
  if (soil.held === soil.places && !severities.length) {
    return say("ok", `The soil held at all ${count(soil.places, "place")}.`);
  }
  const parts = [
    ["softened", "softened at"],
    ["possible", "may have softened at"],
    ["unknown", "is unknown at"],
    ["held", "held at"],
  ].flatMap(([name, text]) => (soil[name] ? [`${text} ${number(soil[name], 9)}`] : []));
  const list = new Intl.ListFormat("en").format(parts);
  const why = soil.unknown ? ` Why unknown: ${whyText(soil.reasons)}.` : "";
  const tone = severities.includes("critical") ? "critical" : "warning";
  return say(tone, `Of ${count(soil.places, "place")}, the soil ${list}.${why}`);
}
