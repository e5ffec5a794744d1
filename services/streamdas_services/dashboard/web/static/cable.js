// The stretch of cable in view, the place that is chosen, and the controls that change the address.

import { DISTANCE } from "./axes.js";
import { button, el, select } from "./dom.js";
import { isSoil, kindName } from "./format.js";
import { choiceIn, go, numberIn, rangeIn, state } from "./state.js";

const NARROWEST_M = 20;

export class Cable {
  /** `usualM` is the place to show until one is chosen. */
  constructor(epoch, usualM = null) {
    this.whole = epoch ? [epoch.start_m, Math.max(epoch.end_m, epoch.start_m + 1)] : [0, 1];
    const zoom = rangeIn("zoom");
    this.zoom = zoom && zoom[0] < this.whole[1] && zoom[1] > this.whole[0] ? zoom : null;
    this.range = this.zoom ?? this.whole;
    const wanted = numberIn("place") ?? usualM ?? (this.range[0] + this.range[1]) / 2;
    this.placeM = tenths(Math.min(Math.max(wanted, this.range[0]), this.range[1]));
  }

  /** The API's parameters for what is in view. */
  get screen() {
    return { start_m: this.zoom?.[0], end_m: this.zoom?.[1] };
  }

  /** What every plot along the cable shares. */
  plot() {
    return {
      x: { ...DISTANCE, range: this.range },
      rules: [{ x: this.placeM }],
      onZoom: (range) => go({ zoom: this.zoomOf(range) }),
      onPick: (placeM) => go({ place: this.rounded(placeM) }),
    };
  }

  rounded(placeM) {
    return this.range[1] - this.range[0] > 200 ? Math.round(placeM) : tenths(placeM);
  }

  /** Null for the whole cable. */
  zoomOf([start, end]) {
    const length = Math.max(end - start, NARROWEST_M);
    const from = Math.max(Math.min(start, this.whole[1] - length), this.whole[0]);
    const isWhole = length >= this.whole[1] - this.whole[0];
    return isWhole ? null : [Math.floor(from), Math.ceil(from + length)];
  }

  zoomAbout(placeM, factor = 1) {
    const half = ((this.range[1] - this.range[0]) * factor) / 2;
    return this.zoomOf([placeM - half, placeM + half]);
  }
}

export const liveCable = () => new Cable(state.status.epoch);

/** A colour says only how severe, so the soil's are marked above a plot and the others below. */
export function alertSpans(alerts) {
  const rank = (alert) => ["info", "warning", "critical"].indexOf(alert.severity);
  return alerts
    .filter((alert) => alert.start_m !== null)
    .sort((a, b) => rank(a) - rank(b))
    .map((alert) => ({
      from: alert.start_m,
      to: alert.end_m,
      colour: alert.severity,
      isBelow: !isSoil(alert),
      label: `Alert: ${kindName(alert.kind).toLowerCase()}`,
    }));
}

/** A list to choose from, whose choice is in the address. Its `value` is that choice. */
export function chooser(name, label, options, { usual = options[0][0], resets = {} } = {}) {
  const element = select(label, options, usual, (value) => go({ [name]: value, ...resets }));
  return {
    element,
    get value() {
      const chosen = choiceIn(name, options, usual);
      if (element.value !== `${chosen}`) element.value = chosen;
      return chosen;
    },
  };
}

/** Choosing a place and zooming, for a finger or a keyboard. A mouse can also click and drag. */
export function placeBar(cableOf) {
  const slider = el("input", { type: "range", ariaLabel: "Place along the fibre" });
  slider.oninput = () => go({ place: slider.value }, { isSliding: true });
  const typed = el("input", { type: "number", step: "any", id: "place", ariaLabel: "Place (m)" });
  typed.onchange = () => {
    const { whole, range } = cableOf();
    if (Number.isFinite(typed.valueAsNumber)) {
      const place = Math.min(Math.max(typed.valueAsNumber, whole[0]), whole[1]);
      const isInView = place >= range[0] && place <= range[1];
      go({ place, ...(isInView ? {} : { zoom: cableOf().zoomAbout(place) }) });
    }
    typed.value = cableOf().placeM;
  };
  const zoomBy = (factor) => () => {
    const cable = cableOf();
    go({ place: cable.placeM, zoom: cable.zoomAbout(cable.placeM, factor) });
  };
  const buttons = el(
    "div.buttons",
    button("+", zoomBy(0.5), "Zoom in"),
    button("−", zoomBy(2), "Zoom out"),
    button("All", () => go({ zoom: null }), "Whole cable"),
  );
  const label = el("label", el("span.word", "Place"), typed, "m");
  const element = el("div.bar.card.place", label, slider, buttons);
  let shownM = null;
  const update = () => {
    const { range, placeM } = cableOf();
    element.hidden = !state.status.epoch;
    Object.assign(slider, { min: Math.floor(range[0]), max: Math.ceil(range[1]), value: placeM });
    if (placeM !== shownM) typed.value = shownM = placeM;
  };
  return { element, update };
}

const tenths = (value) => Math.round(10 * value) / 10;
