// Whether an earthquake now would raise a soil alert. Green means that it would, along the cable.

import { capital, count, words } from "./format.js";
import { isFlowing, state } from "./state.js";

export const MOST = 0.9; // of the places, and of the channels
const STATES = {
  live: ["Live", "ok"],
  replaying: ["Replaying", "info"],
  waiting: ["Waiting", "muted"],
  stalled: ["No data", "critical"],
  stopped: ["Stopped", "muted"],
  offline: ["Offline", "critical"],
};

export const problems = () => (isFlowing() ? state.status.problems.map(words) : []);

/** "clipped (9 places); low SNR (2 places)". */
export function whyText(reasons, most = 3) {
  const parts = reasons
    .slice(0, most)
    .map((one) => `${words(one.reason)} (${count(one.places, "place")})`);
  return parts.join("; ") + (reasons.length > most ? "; and other reasons" : "");
}

export function healthyShare() {
  const { channels } = state.status;
  if (!channels) return null;
  const used = Object.values(channels).reduce((a, b) => a + b) - (channels.excluded ?? 0);
  return used ? channels.ok / used : 0;
}

/** Why having no alert says little, in a word or two; or null. */
export function shortcoming() {
  if (state.isOffline) return "the server does not answer";
  if (!isFlowing()) return "no data is coming";
  if (problems().length) return "not watching";
  const { readiness } = state.status;
  if (!readiness) return "learning";
  const isLearning = ({ reason }) => reason.startsWith("learning");
  const learning = [...readiness.reasons, ...readiness.limits].filter(isLearning);
  if (learning.reduce((sum, one) => sum + one.places, 0) > readiness.places / 2) return "learning";
  if (!readiness.can_alert) return "blind";
  const share = Math.min(readiness.can_alert / readiness.places, healthyShare() ?? 0);
  return share < MOST ? "partly blind" : null;
}

/** The state's name and its tone. */
export function flow() {
  const [name, tone] = STATES[state.isOffline ? "offline" : state.status.state];
  const lack = isFlowing() && shortcoming();
  if (!lack) return [name, tone];
  return problems().length ? [capital(lack), "critical"] : [`${name}, ${lack}`, "warning"];
}
