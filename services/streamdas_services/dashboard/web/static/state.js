// What all views share: the monitor's status, and the address, which says all that is being looked at.
//
//   #/view/subject?place=880&zoom=600,1200&band=8

import { isKnown } from "./format.js";

const CARRIED = ["place", "zoom", "band", "span"];
const SETTLE_MS = 300;

export const state = { status: null, isOffline: false, ...parsed(), followed: null };
export const changes = new EventTarget();
let unwritten = null;

export function change(values = {}) {
  Object.assign(state, values);
  changes.dispatchEvent(new Event("change"));
}

export const isFlowing = () =>
  !state.isOffline && ["live", "replaying"].includes(state.status.state);

/** Change the address, as a step that Back undoes. What `isSliding` is one step, once it rests. */
export function go(values, { isSliding = false } = {}) {
  // A view that followed the latest event stays with it now, so that its link shows the same.
  const subject = state.subject || (state.view === "event" && state.followed) || "";
  const write = () => {
    const hash = addressOf(state.view, state.subject, state.query);
    if (hash !== location.hash) history.pushState(null, "", hash);
  };
  const query = Object.entries({ ...state.query, ...values }).filter(([, v]) => (v ?? "") !== "");
  Object.assign(state, { subject, query: Object.fromEntries(query.map(([k, v]) => [k, `${v}`])) });
  clearTimeout(unwritten);
  if (isSliding) unwritten = setTimeout(write, SETTLE_MS);
  else write();
  change();
}

/** The address of a view, with the place and zoom that are being looked at. */
export function link(view, subject = "", values = {}) {
  const carried = Object.fromEntries(CARRIED.map((name) => [name, state.query[name]]));
  return addressOf(view, subject, { ...carried, ...values });
}

// An address can be typed, so what makes no sense in it is taken as not given.

export function numberIn(name) {
  const value = Number(state.query[name] || NaN);
  return isKnown(value) ? value : null;
}

export function rangeIn(name) {
  const ends = (state.query[name] ?? "").split(",").map((end) => Number(end || NaN));
  return ends.length === 2 && ends.every(isKnown) && ends[0] < ends[1] ? ends : null;
}

/** `options` is a list of [value, text]. */
export function choiceIn(name, options, usual = options[0][0]) {
  return options.find(([value]) => `${value}` === state.query[name])?.[0] ?? usual;
}

function addressOf(view, subject, values) {
  const query = new URLSearchParams(Object.entries(values).filter(([, v]) => v != null));
  const path = `#/${view}${subject ? `/${encodeURIComponent(subject)}` : ""}`;
  return `${query}` ? `${path}?${`${query}`.replaceAll("%2C", ",")}` : path;
}

function parsed() {
  const [path, ...query] = location.hash.split("?");
  const [, view, subject = ""] = path.split("/");
  return {
    view: view || "overview",
    subject: new URLSearchParams(`subject=${subject}`).get("subject"),
    query: Object.fromEntries(new URLSearchParams(query.join("?"))),
  };
}

addEventListener("hashchange", () => {
  clearTimeout(unwritten);
  const [before, now] = [[state.view, state.subject || state.followed], parsed()];
  if (now.view !== before[0] || (now.subject && now.subject !== before[1])) scrollTo(0, 0);
  change(now);
});
