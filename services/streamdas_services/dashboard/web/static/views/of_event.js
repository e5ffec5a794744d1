// What the panels of one event share. `view` holds the `event`, and gives its `cable()`.

import { url } from "../api.js";
import { alertSpans } from "../cable.js";

export const AFTER_ONSET = { label: "Time after the onset", short: "After the onset", unit: "s" };

export const own = (view, part, query) => url(`events/${view.event.event_id}/${part}`, query);
export const here = (view, part, query) =>
  own(view, part, { distance_m: view.cable().placeM, ...query });

export const table = (view, part, panel, query) =>
  url(`tables/${part}`, {
    event_id: view.event.event_id,
    ...view.cable().screen,
    ...panel.size,
    ...query,
  });

/** A plot along the cable, with the event's alerts of these kinds. */
export function along(view, ...kinds) {
  const alerts = view.event.alerts.filter((alert) => kinds.includes(alert.kind));
  return { ...view.cable().plot(), spans: alertSpans(alerts) };
}
