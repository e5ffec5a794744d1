// What all views share: the monitor's status, and the stretch and place that are being looked at.

import { DISTANCE } from "./axes.js";
import { el } from "./dom.js";
import { kindName, metres } from "./format.js";

const NARROWEST_M = 20;

export const state = { status: null, isOffline: false, zoomM: null, placeM: null };
export const changes = new EventTarget();

export function change(values = {}) {
  Object.assign(state, values);
  changes.dispatchEvent(new Event("change"));
}

export const isFlowing = () =>
  !state.isOffline && ["live", "replaying"].includes(state.status.state);

/** One cable: the part of it that is in view, and the place that is chosen. */
export class Cable {
  constructor(epoch) {
    this.whole = epoch ? [epoch.start_m, Math.max(epoch.end_m, epoch.start_m + 1)] : [0, 1];
    const overlaps =
      state.zoomM && state.zoomM[0] < this.whole[1] && state.zoomM[1] > this.whole[0];
    this.zoom = overlaps ? state.zoomM : null;
    this.range = this.zoom ?? this.whole;
    const wanted = state.placeM ?? (this.range[0] + this.range[1]) / 2;
    this.placeM = Math.round(Math.min(Math.max(wanted, this.range[0]), this.range[1]));
  }

  /** The API's parameters for what is in view. */
  get screen() {
    return { start_m: this.zoom?.[0], end_m: this.zoom?.[1] };
  }

  /** What every plot along the cable shares. */
  plot({ picks = true } = {}) {
    const shared = { x: { ...DISTANCE, range: this.range }, onZoom: (range) => this.zoomTo(range) };
    return picks
      ? { ...shared, rules: [{ x: this.placeM }], onPick: (placeM) => change({ placeM }) }
      : shared;
  }

  zoomTo([start, end]) {
    const length = Math.max(end - start, NARROWEST_M);
    const from = Math.max(Math.min(start, this.whole[1] - length), this.whole[0]);
    const isWhole = length >= this.whole[1] - this.whole[0];
    change({ zoomM: isWhole ? null : [Math.floor(from), Math.ceil(from + length)] });
  }

  zoomBy(factor) {
    const half = ((this.range[1] - this.range[0]) * factor) / 2;
    this.zoomTo([this.placeM - half, this.placeM + half]);
  }
}

export const liveCable = () => new Cable(state.status.epoch);

export function alertSpans(alerts) {
  const isSoil = (alert) => alert.kind === "nonlinear_soil";
  return alerts
    .filter((alert) => alert.start_m !== null)
    .sort((a, b) => isSoil(a) - isSoil(b))
    .map((alert) => ({
      from: alert.start_m,
      to: alert.end_m,
      colour: isSoil(alert) || alert.kind === "cable_break" ? "critical" : "warning",
      label: `Alert: ${kindName(alert.kind).toLowerCase()}`,
    }));
}

/** Choosing a place and zooming, for a finger or a keyboard. A mouse can also click and drag. */
export function placeBar(cableOf, onWhole = () => {}) {
  const slider = el("input", { type: "range", ariaLabel: "Place along the fibre" });
  slider.oninput = () => change({ placeM: Number(slider.value) });
  const shown = el("output");
  const button = (text, ariaLabel, onclick) =>
    el("button", { ariaLabel, title: ariaLabel, onclick }, text);
  const whole = () => {
    onWhole();
    change({ zoomM: null });
  };
  const buttons = el(
    "div.buttons",
    button("+", "Zoom in", () => cableOf().zoomBy(0.5)),
    button("−", "Zoom out", () => cableOf().zoomBy(2)),
    button("All", "Whole cable", whole),
  );
  const element = el(
    "div.bar.card.place",
    el("label", el("span", "Place"), shown, slider),
    buttons,
  );
  const update = () => {
    const { range, placeM } = cableOf();
    element.hidden = !state.status.epoch;
    Object.assign(slider, { min: Math.floor(range[0]), max: Math.ceil(range[1]), value: placeM });
    shown.textContent = metres(placeM);
  };
  return { element, update };
}
