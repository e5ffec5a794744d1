// An event's soil verdict along the cable, and what it rests on at the chosen place.

import { DVV, FREQUENCY } from "../axes.js";
import { aboutZero, sequential } from "../colours.js";
import { el, tag } from "../dom.js";
import {
  capital,
  count,
  fixed,
  isKnown,
  metres,
  moment,
  number,
  strain,
  words,
} from "../format.js";
import { link } from "../state.js";
import { AFTER_ONSET, along, here, table } from "./of_event.js";

const VERDICTS = {
  softened: "Softened",
  possible: "May have softened",
  held: "Held",
  unknown: "Unknown",
};
const TRACK = "#ff5d73";

const softening = (view) => ({
  id: "softening",
  title: "Softening",
  span: 8,
  height: 280,
  path: (panel) => table(view, "softening/profile", panel, { column: "dvv_percent" }),
  draw({ columns }, panel) {
    panel.subtitle = "Change of shear velocity, which soil alerts rest on";
    const { distance_m: x, dvv_percent: y, dvv_std_percent: std, reason: reasons } = columns;
    const { reasons: why = [], stretches = [] } = view.event.soil;
    panel.note =
      why.length > 0 &&
      `Unknown where it is hatched: ${why.map((one) => words(one.reason)).join("; ")}.`;
    const base = along(view, "nonlinear_soil", "possible_softening");
    const unknown = stretches
      .filter((one) => one.verdict === "unknown")
      .map((one) => ({
        from: one.start_m,
        to: one.end_m,
        hatched: true,
        label: "Verdict unknown",
      }));
    return {
      ...base,
      y: { ...DVV, includes: [-5, 2] },
      lines: [{ x, y, std, reasons, label: "dv/v ± 1 σ", name: "dv/v" }],
      spans: [...unknown, ...base.spans],
      rules: [...base.rules, { y: 0 }],
    };
  },
});

const values = (view) => ({
  id: "values",
  title: "At this place",
  span: 4,
  height: null,
  path: () => here(view, "verdict"),
  draw(row, panel) {
    panel.subtitle = metres(row.distance_m);
    const known = (value, text) => (isKnown(value) ? text : "unknown");
    const hasValue = isKnown(row.dvv_percent);
    const atLeast = row.reason === "clipped" && isKnown(row.peak_strain) ? "≥ " : "";
    const facts = [
      [
        "Verdict",
        [
          tag(toneOf(row, view.event), VERDICTS[row.verdict]),
          row.reason && ` ${capital(words(row.reason))}.`,
        ],
      ],
      [
        "dv/v",
        known(row.dvv_percent, `${fixed(row.dvv_percent, 1)} ± ${fixed(row.dvv_std_percent, 1)} %`),
      ],
      ["G/G0", fixed(row.g_over_g0, 2)],
      ["Detectable drop", known(row.detectable_percent, `${fixed(row.detectable_percent, 1)} %`)],
      ["Resonance", known(row.f0_hz, `${fixed(row.f0_hz, 2)} Hz`)],
      [
        "Peak strain",
        view.event.epoch.calibrated ? atLeast + strain(row.peak_strain) : "uncalibrated",
      ],
      [
        "Shaking",
        known(row.shaking_ratio, `${number(row.shaking_ratio, 2)} times the references'`),
      ],
      hasValue && ["Cable used", known(row.pooled_m, metres(row.pooled_m))],
      hasValue && ["Measured against", capital(row.basis ?? "unknown")],
    ].filter(Boolean);
    return [
      el(
        "dl",
        facts.map(([name, value]) => [el("dt", name), el("dd", value)]),
      ),
      row.references.length > 0 && references(row),
    ];
  },
});

function toneOf({ verdict, distance_m: at }, { alerts }) {
  const kind = { softened: "nonlinear_soil", possible: "possible_softening" }[verdict];
  const alert = alerts.find((one) => one.kind === kind && one.start_m <= at && at <= one.end_m);
  return alert?.severity ?? { held: "ok", unknown: "muted" }[verdict] ?? "warning";
}

function references({ references: all, n_references: used }) {
  const usable = used < all.length ? `, of which ${number(used, 9)} served at this place` : "";
  const one = ({ event_id: id, time, review }) =>
    el(
      "li",
      el("a", { href: link("event", id) }, moment(time)),
      review === "rejected" && " (since rejected)",
    );
  return el(
    "div.references",
    el("small", `The reference has ${count(all.length, "event")}${usable}:`),
    el("ul", all.map(one)),
  );
}

const unknownText = (row) =>
  `Unknown at ${metres(row.distance_m)}: ${words(row.reason ?? "nothing was compared")}.`;

const spectra = (view) => ({
  id: "spectra",
  title: "Spectrum over its reference",
  height: 310,
  path: () => [here(view, "evidence"), here(view, "verdict")],
  draw(found, panel, row) {
    if (row.waiting) return row.waiting;
    if (!found.strong.some(isKnown) && !found.coda.some(isKnown)) return unknownText(row);
    const factor = 1 + (row.dvv_percent ?? NaN) / 100;
    const [f0] = found.resonances_hz;
    panel.subtitle = `at ${metres(found.distance_m)}`;
    panel.note = [
      isKnown(f0 * factor) &&
        `The resonance at ${fixed(f0, 2)} Hz reads ${fixed(f0 * factor, 2)} Hz in the strongest shaking (${fixed(row.dvv_percent, 1)} %).`,
      row.verdict === "unknown" && `The verdict is unknown: ${words(row.reason)}.`,
      "Softer soil moves every peak to the left.",
    ]
      .filter(Boolean)
      .join(" ");
    const x = found.frequency_hz;
    const lines = [
      ["coda", "Coda", "unknown"],
      ["reference", "Reference", "text"],
      ["strong", "Strongest shaking", "accent"],
    ]
      .map(([name, label, colour]) => ({
        x,
        y: found[name].map((ln) => (isKnown(ln) ? Math.exp(ln) : null)),
        label,
        colour,
      }))
      .filter(({ y }) => y.some(isKnown));
    const compared = x.filter((_, n) => lines.some(({ y }) => isKnown(y[n])));
    const rules = found.resonances_hz.flatMap((hz) => [
      { x: hz, colour: "text", label: "Resonances before" },
      ...(isKnown(factor) ? [{ x: hz * factor, colour: "accent", label: "Shifted by dv/v" }] : []),
    ]);
    const range = [
      Math.max(compared[0], (f0 ?? 0) / 2.5),
      Math.min(compared.at(-1), (f0 ?? Infinity) * 7),
    ];
    return {
      x: { ...FREQUENCY, range },
      y: { label: "Amplitude over its trend", short: "Amplitude", log: true },
      lines,
      rules,
    };
  },
});

const spectrogram = (view) => ({
  id: "spectrogram",
  title: "The resonance through the shaking",
  height: 310,
  path: () => ["spectrogram", "evidence", "verdict"].map((part) => here(view, part)),
  draw(grid, panel, found, row) {
    const f0 = row.f0_hz ?? NaN;
    const y = (found.course_percent ?? []).map((dvv) => f0 * (1 + (dvv ?? NaN) / 100));
    const std = found.course_std_percent?.map((percent) => (f0 * (percent ?? NaN)) / 100);
    const isTracked = y.some(isKnown);
    const why =
      found.waiting ?? `${capital(words(row.reason ?? "no window matched the reference"))}.`;
    panel.subtitle = `at ${metres(grid.distance_m)}`;
    panel.note = `${count(grid.channels, "channel")}, in windows of ${number(grid.window_s, 2)} s.${isTracked ? "" : ` The resonance is not tracked. ${why}`}`;
    const scale = sequential(
      { label: "Power over its trend", short: "Power", unit: "dB" },
      grid.values,
      { shares: [0.05, 0.995] },
    );
    return {
      x: AFTER_ONSET,
      y: FREQUENCY,
      image: { grid, scale },
      lines: isTracked
        ? [
            {
              x: found.after_onset_s,
              y,
              std,
              points: true,
              colour: TRACK,
              label: "Tracked ± 1 σ",
              name: "Resonance",
            },
          ]
        : [],
      rules: isKnown(f0) ? [{ y: f0, label: "At small strain" }] : [],
    };
  },
});

const likelihood = (view) => ({
  id: "fit",
  title: "How well each shift fits",
  span: 4,
  path: () => [here(view, "evidence"), here(view, "verdict")],
  draw({ trial_percent: trials, fit, distance_m: at }, panel, row) {
    if (row.waiting) return row.waiting;
    if (!fit.some(isKnown)) return unknownText(row);
    panel.subtitle = `at ${metres(at)}`;
    panel.note = "One narrow peak is a clear result. A second peak near the top leaves doubt.";
    return {
      x: { ...DVV, label: "Trial dv/v" },
      y: { label: "Log likelihood", range: [-40, 2] },
      lines: [{ x: trials, y: fit }],
      rules: [{ x: 0 }, { y: -2, colour: "second", label: "2 σ" }],
    };
  },
});

export const EVIDENCE = [softening, values, spectra, spectrogram, likelihood];

export const course = (view) => ({
  id: "course",
  title: "Softening through the shaking",
  span: 4,
  path: (panel) =>
    table(view, "softening_windows/image", panel, { column: "dvv_percent", by: "after_onset_s" }),
  draw(grid, panel) {
    panel.note = "Short windows scatter more than the whole event does. Hatched is unknown.";
    const image = { grid, scale: aboutZero(DVV, grid.values, { least: 10, share: 0.95 }) };
    return { ...view.cable().plot(), y: { ...AFTER_ONSET, down: true }, image };
  },
});
