// Changing the store: a dialog that asks who and why, and then finds out what really happened.

import { Refusal, Unauthorised, ask, url } from "./api.js";
import { button, el, fill, select } from "./dom.js";
import { capital, count, kindName, moment, words } from "./format.js";
import { remembered } from "./memory.js";
import { change, go, link, state } from "./state.js";

const PATIENCE_MS = 8000;
const CUTTING_MS = 120_000;
const TRIES = 3;
const PAUSE_MS = 1000;
const REASONS = [
  ["noise", "Noise"],
  ["vehicle", "A vehicle"],
  ["blast", "A blast"],
  ["other", "Something else"],
];

const name = remembered("streamdas.name");
const dialog = document.querySelector("#review");
const done = document.querySelector("#done");

export function acknowledgeButton(alert) {
  const open = () =>
    review({
      verb: "Acknowledge",
      about: `${kindName(alert.kind)}, ${moment(alert.time)} UTC. ${words(alert.message)}`,
      steps: [onAlert(alert, "acknowledge")],
      said: `Acknowledged: ${kindName(alert.kind).toLowerCase()}.`,
    });
  return Object.assign(button("Acknowledge", open), { value: alert.alert_id });
}

export const acknowledgeAll = (alerts) =>
  review({
    verb: "Acknowledge",
    about: `The ${count(alerts.length, "ended alert")} on this page.`,
    steps: alerts.map((alert) => onAlert(alert, "acknowledge")),
    said: `Acknowledged ${count(alerts.length, "alert")}.`,
  });

export const unacknowledge = (alert) =>
  review({
    verb: "Mark as unread",
    about: `${kindName(alert.kind)}, ${moment(alert.time)} UTC.`,
    steps: [onAlert(alert, "unacknowledge")],
    said: "It is unread again.",
  });

export function reviewEvent(event, action) {
  const [verb, effect, said] = {
    confirm: ["Confirm", "It counts as an earthquake.", "Confirmed."],
    reject: ["Reject", "Its alerts are withdrawn, and no result uses it.", "Rejected."],
    note: ["Add the note", "", "The note is added."],
  }[action];
  go({}); // a page that followed the latest event stays with this one, even once it is rejected
  const path = `events/${encodeURIComponent(event.event_id)}/${action}`;
  review({
    verb,
    about: `The event of ${moment(event.time)} UTC. ${effect}`,
    fields: action === "reject" ? { reason: ["It is", select("It is", REASONS, "noise")] } : {},
    needsNote: action === "note",
    steps: [{ path, action, subject: event.event_id }],
    said,
  });
}

export function addEvent() {
  const time = el("input", { type: "text", required: true, placeholder: "2026-01-31 12:34:56" });
  review({
    verb: "Add the event",
    about: "It is cut from the data that the monitor still has, and then analysed.",
    fields: { time: ["First onset (UTC)", time] },
    steps: [{ path: "events", action: "add", patienceMs: CUTTING_MS }],
    said: "The event is added.",
    then: (logged) => (location.hash = link("event", logged.subject)),
  });
}

export const undo = (logged) =>
  review({
    verb: "Undo",
    about: `${actionText(logged)} by ${logged.by}, ${moment(logged.time)} UTC.`,
    steps: [{ path: `actions/${logged.action_id}/undo`, action: "undo", subject: logged.subject }],
    said: "It is undone.",
  });

export function actionText({ action }) {
  const past = { confirm: "Confirmed", reject: "Rejected", note: "Note", add: "Added" };
  const more = { acknowledge: "Acknowledged", unacknowledge: "Marked as unread", undo: "Undo" };
  return { ...past, ...more, merge: "Merged", resolve: "Ended" }[action] ?? capital(action);
}

const onAlert = (alert, action) => ({
  path: `alerts/${encodeURIComponent(alert.alert_id)}/${action}`,
  action,
  subject: alert.alert_id,
  isRepeatable: true,
});

function review({ verb, about, fields = {}, needsNote = false, steps, said, then }) {
  if (dialog.open) return;
  const by = el("input", { type: "text", required: true, maxLength: 100, autocomplete: "name" });
  by.value = name.get() ?? "";
  const note = el("textarea", { required: needsNote, maxLength: 4000, rows: 2 });
  const inputs = { ...fields, by: ["Your name", by], note: ["Note", note] };
  const [submit, outcome] = [el("button.primary", verb), el("p.outcome", { role: "status" })];
  // The second click of a double click lands on whatever has come under the pointer.
  const cancel = button("Cancel", (click) => click.detail > 1 || dialog.close());
  submit.onclick = (click) => click.detail < 2;
  const form = el(
    "form",
    el("h2", { id: "review-title" }, verb),
    el("p", about),
    Object.entries(inputs).map(([key, [text, input]]) =>
      el("label", text, Object.assign(input, { name: key })),
    ),
    outcome,
    el("div.buttons", cancel, submit),
  );
  const left = steps.map((step) => ({ ...step, afterId: state.status.last_action_id }));
  form.onsubmit = async (submission) => {
    submission.preventDefault();
    if (submit.disabled) return;
    const typed = [...new FormData(form)].map(([key, value]) => [key, value.trim()]);
    const body = Object.fromEntries(typed.filter(([, value]) => value));
    if (!body.by) return fill(outcome, "Give your name.");
    name.set(body.by);
    submit.disabled = true;
    fill(outcome, "Sending…");
    try {
      let logged;
      for (; left.length; left.shift()) logged = await carryOut(left[0], body, outcome);
      if (form.isConnected) dialog.close();
      tell(said, steps.length === 1 && logged);
      then?.(logged);
    } catch (error) {
      submit.disabled = false;
      fill(outcome, failureText(error));
      if (form.isConnected && dialog.open) submit.focus();
      else tell(`${verb}: ${failureText(error)}`);
    }
    ask("status").then(
      (status) => change({ status }),
      () => {}, // the next poll says what is wrong
    );
  };
  dialog.replaceChildren(form);
  dialog.showModal();
  ([...form.elements].find((one) => one.required && !one.value) ?? note).focus();
}

/** Gives the logged action. A lost answer is no failure, so the log decides. */
async function carryOut(step, body, outcome) {
  const request = { method: "POST", body: JSON.stringify(body) };
  for (let attempt = 1; ; attempt++) {
    try {
      const earlier = step.wasSent && (await inTheLog(step, body));
      if (earlier) return earlier;
      if (attempt > 1 && !step.isRepeatable) throw new Error("it is not in the log");
      step.wasSent = true;
      const answer = await ask(step.path, {
        ...request,
        patienceMs: step.patienceMs ?? PATIENCE_MS,
      });
      return answer.action ?? (await inTheLog(step, body).catch(() => null));
    } catch (error) {
      if (isFinal(error) || attempt === TRIES) throw error;
      fill(outcome, "No clear answer. Finding out what happened…");
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  }
}

async function inTheLog({ action, subject, afterId }, { by }) {
  const { actions } = await ask(url("actions", { subject }), { patienceMs: PATIENCE_MS });
  return actions.find((one) => one.action_id > afterId && one.action === action && one.by === by);
}

const isFinal = (error) =>
  error instanceof Unauthorised || (error instanceof Refusal && error.status < 500);

function failureText(error) {
  if (isFinal(error)) return `${capital(words(error.message))}.`;
  const cause = error instanceof Refusal ? error.message : "the server did not answer";
  return `It is not known to be done: ${cause}. Trying again is safe.`;
}

/** The button that was pressed may be gone, so the focus moves here. */
function tell(text, logged) {
  const dismiss = () => {
    done.hidden = true;
    document.querySelector("main").focus({ preventScroll: true });
  };
  const canUndo = logged && logged.action !== "undo";
  done.replaceChildren(el("p", text), canUndo ? button("Undo", () => undo(logged)) : "");
  done.append(button("Close", dismiss));
  done.hidden = false;
  done.focus({ preventScroll: true });
}

addEventListener("hashchange", () => done.contains(document.activeElement) || (done.hidden = true));
