// The page: it asks for the monitor's status again and again, and shows the view that the URL names.

import { Unauthorised, ask, hasToken, setToken } from "./api.js";
import { showHeader } from "./header.js";
import { change, changes, state } from "./state.js";
import { alertsView } from "./views/alerts.js";
import { eventView } from "./views/event.js";
import { overview } from "./views/overview.js";
import { siteView } from "./views/site.js";
import { soilView } from "./views/soil.js";

const POLL_MS = 500;
const PATIENCE_MS = 8000;
const VIEWS = { overview, event: eventView, soil: soilView, site: siteView, alerts: alertsView };

const main = document.querySelector("main");
const login = document.querySelector("#login");
let view = null;

/** A view is a list of parts, each with an `element`, an `update()`, or both. */
function open() {
  view?.forEach((part) => part.destroy?.());
  const [, wanted, argument] = location.hash.split("/");
  const name = Object.hasOwn(VIEWS, wanted) ? wanted : "overview";
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.hash === `#/${name}` ? "page" : null;
  }
  view = VIEWS[name](argument);
  main.replaceChildren(...view.map((part) => part.element).filter((one) => one && !one.parentNode));
}

function render() {
  showHeader();
  if (!state.status || !login.hidden) return;
  if (!view) open();
  if (!document.hidden) view.forEach((part) => part.update?.());
}

async function poll() {
  const signal = AbortSignal.timeout(PATIENCE_MS);
  let news;
  try {
    if (!state.status && !hasToken() && (await ask("health", { signal })).needs_token) {
      return askForToken();
    }
    news = { status: await ask("status", { signal }), isOffline: false };
  } catch (error) {
    if (error instanceof Unauthorised) return askForToken("That token was refused. Try again.");
    news = { isOffline: true, failure: error.name === "Error" ? error.message : null };
  }
  setTimeout(poll, news.isOffline ? 4 * POLL_MS : POLL_MS);
  change(news);
}

function askForToken(note) {
  if (note) document.querySelector("#login-note").textContent = note;
  [login.hidden, main.hidden] = [false, true];
  change({ status: null, isOffline: false });
}

login.onsubmit = (submission) => {
  submission.preventDefault();
  setToken(document.querySelector("#token").value.trim());
  [login.hidden, main.hidden] = [true, false];
  poll();
};
addEventListener("hashchange", () => {
  if (view && state.status) open();
  scrollTo(0, 0);
  render();
});
addEventListener("resize", render);
document.addEventListener("visibilitychange", render);
changes.addEventListener("change", render);
poll();
