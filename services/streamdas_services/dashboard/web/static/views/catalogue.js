// Every event, to search and to open.

import { url } from "../api.js";
import { chooser } from "../cable.js";
import { button, el, tag } from "../dom.js";
import { capital, count, fixed, isKnown, kindName, moment, number, strain } from "../format.js";
import { pager } from "../paging.js";
import { Panel } from "../panel.js";
import { addEvent } from "../review.js";
import { go, link, numberIn, state } from "../state.js";

const PAGE = 50;
const LISTS = {
  review: [
    "Review",
    [
      ["", "Any review"],
      ["automatic", "Not reviewed"],
      ["confirmed", "Confirmed"],
      ["rejected", "Rejected"],
    ],
  ],
  alerts: [
    "Alerts",
    [
      ["", "With or without alerts"],
      ["any", "With an alert"],
      ["soil", "With a soil alert"],
    ],
  ],
  order: [
    "Order",
    [
      ["newest", "Newest first"],
      ["oldest", "Oldest first"],
      ["magnitude", "Largest magnitude"],
      ["strain", "Largest strain"],
    ],
  ],
};
const PROGRESS = {
  open: "Recording",
  recorded: "Analysing",
  stored: "Not analysed",
  failed: "Analysis failed",
};

export function catalogueView() {
  const resets = { page: null };
  const lists = Object.entries(LISTS).map(([name, [label, options]]) => [
    name,
    chooser(name, label, options, { resets }),
  ]);
  const typed = {
    search: el("input.grow", {
      type: "search",
      ariaLabel: "Search",
      maxLength: 200,
      placeholder: "Search ids, dates, places and notes",
    }),
    magnitude: el("input", { type: "number", step: "any" }),
    from: el("input", { type: "date", min: "1970-01-01", max: "2200-01-01" }),
    to: el("input", { type: "date", min: "1970-01-01", max: "2200-01-01" }),
  };
  for (const [name, input] of Object.entries(typed)) {
    input.oninput = () =>
      input.validity.valid && go({ [name]: input.value, ...resets }, { isSliding: true });
  }
  const shown = {};
  const filters = {
    element: el(
      "div.bar.card.filters",
      { role: "search" },
      typed.search,
      lists.map(([, list]) => list.element),
      el("label", "Magnitude from", typed.magnitude),
      el("label", "From", typed.from),
      el("label", "To", typed.to),
    ),
    update() {
      for (const [name, input] of Object.entries(typed)) {
        const value = state.query[name] ?? "";
        if (value !== shown[name] && value !== input.value) input.value = value;
        shown[name] = value;
      }
    },
  };
  const pages = pager("page", PAGE);
  const panel = new Panel({
    id: "catalogue",
    title: "Events",
    controls: el("div.buttons", button("Add an event", addEvent), pages.element),
    revision: ["events", "alerts"],
    path: () =>
      url("events", {
        ...Object.fromEntries(lists.map(([name, list]) => [name, list.value])),
        ...pages.query,
        search: state.query.search?.trim().slice(0, 200),
        min_magnitude: numberIn("magnitude"),
        since: dayIn("from", 0),
        until: dayIn("to", 1),
      }),
    draw({ events, total }, panel) {
      pages.show(total);
      if (!total)
        return state.status.events ? "No event matches." : "Waiting for the first earthquake.";
      panel.subtitle = `${count(total, "event")}${total < state.status.events ? ` of ${number(state.status.events, 9)}` : ""}`;
      panel.note =
        "Magnitudes come from a catalogue that has been tied to the events. An event without a soil alert may have places where the soil is unknown: its own page says.";
      const headings = [
        "Onset (UTC)",
        "Magnitude",
        "Earthquake",
        "Peak strain",
        "Review",
        "Alerts",
      ];
      return el(
        "table.events",
        el(
          "thead",
          el(
            "tr",
            headings.map((text) => el("th", text)),
          ),
        ),
        el("tbody", events.map(eventRow)),
      );
    },
  });
  return [filters, panel];
}

export const progressTag = ({ status, review }) =>
  review !== "rejected" &&
  PROGRESS[status] &&
  tag(status === "failed" ? "critical" : "info", PROGRESS[status]);

export const alertTags = (severities) =>
  Object.entries(severities).map(([kind, severity]) => tag(severity, kindName(kind)));

export function peakText({ calibrated, clipped, peak_strain: peak }) {
  return calibrated ? (clipped && isKnown(peak) ? "≥ " : "") + strain(peak) : "uncalibrated";
}

export function reviewText({ review, rejected_as: cause }) {
  return review === "automatic" ? "Not reviewed" : capital(review) + (cause ? ` (${cause})` : "");
}

function eventRow(event) {
  const distance = isKnown(event.distance_km) && `${number(event.distance_km)} km away`;
  const magnitude = isKnown(event.magnitude)
    ? `M ${fixed(event.magnitude, 1)}`
    : el("small.wide", "unknown");
  return el(
    event.review === "rejected" ? "tr.rejected" : "tr",
    el("td", el("a", { href: link("event", event.event_id) }, moment(event.time))),
    el("td", magnitude),
    el("td", [event.earthquake ?? event.catalogue_id, distance].filter(Boolean).join(", ")),
    el("td", peakText(event)),
    el("td", reviewText(event)),
    el("td", el("div.tags", progressTag(event), alertTags(event.severities))),
  );
}

function dayIn(name, daysLater) {
  const timeMs = /^\d{4}-\d\d-\d\d$/.test(state.query[name]) ? Date.parse(state.query[name]) : NaN;
  return isKnown(timeMs) ? new Date(timeMs + daysLater * 864e5).toISOString() : null;
}
