// The page: it asks for the monitor's status again and again, and shows the view that the URL names.

import { Refusal, Unauthorised, ask, token } from "./api.js";
import { showHeader } from "./header.js";
import { change, changes, link, state } from "./state.js";
import { alertsView } from "./views/alerts.js";
import { catalogueView } from "./views/catalogue.js";
import { eventView } from "./views/event.js";
import { groundView } from "./views/ground.js";
import { overview } from "./views/overview.js";
import { siteView } from "./views/site.js";
import { soilView } from "./views/soil.js";

const POLL_MS = 500;
const PATIENCE_MS = 8000;
const VIEWS = {
  overview,
  event: eventView,
  catalogue: catalogueView,
  soil: soilView,
  ground: groundView,
  site: siteView,
  alerts: alertsView,
};

const main = document.querySelector("main");
const login = document.querySelector("#login");
const pinned = document.querySelector("#pinned");
let [shown, parts] = [null, []];

/** A view is a list of parts, each with an `element`, an `update()`, or both. */
function open(name) {
  parts.forEach((part) => part.destroy?.());
  [shown, parts] = [name, VIEWS[name]()];
  main.replaceChildren(
    ...parts.map((part) => part.element).filter((one) => one && !one.parentNode),
  );
}

function render() {
  showHeader();
  const name = Object.hasOwn(VIEWS, state.view) ? state.view : "overview";
  for (const one of document.querySelectorAll("nav a")) {
    const address = link(one.dataset.view);
    if (one.hash !== address) one.href = address;
    one.ariaCurrent = one.dataset.view === name ? "page" : null;
  }
  if (!state.status || !login.hidden) return;
  if (name !== shown) open(name);
  if (!document.hidden) parts.forEach((part) => part.update?.());
}

async function poll() {
  const patience = { patienceMs: PATIENCE_MS };
  let news;
  try {
    if (!state.status && !token.get() && (await ask("health", patience)).needs_token) {
      return askForToken();
    }
    news = { status: await ask("status", patience), isOffline: false };
  } catch (error) {
    if (error instanceof Unauthorised) return askForToken("That token was refused. Try again.");
    news = { isOffline: true, failure: error instanceof Refusal ? error.message : null };
  }
  setTimeout(poll, news.isOffline ? 4 * POLL_MS : POLL_MS);
  change(news);
}

function askForToken(note) {
  if (note) document.querySelector("#login-note").textContent = note;
  [login.hidden, main.hidden] = [false, true];
  change({ status: null, isOffline: false });
  document.querySelector("#token").select();
  document.querySelector("#token").focus();
}

login.onsubmit = (submission) => {
  submission.preventDefault();
  token.set(document.querySelector("#token").value.trim());
  login.reset();
  [login.hidden, main.hidden] = [true, false];
  poll();
};
document.querySelector("#sign-out").onclick = () => {
  token.set(null);
  location.reload(); // so that nothing of the cable stays in the page
};
new ResizeObserver(() =>
  document.documentElement.style.setProperty("--pinned", `${pinned.offsetHeight}px`),
).observe(pinned);
addEventListener("resize", render);
document.addEventListener("visibilitychange", render);
changes.addEventListener("change", render);
poll();
