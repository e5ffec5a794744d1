// An event's dv/v as Viens et al. (2022) measure it, from autocorrelations. No alert uses it.

import { DVV } from "../axes.js";
import { aboutZero } from "../colours.js";
import { capital, count, fixed, isKnown, metres, number } from "../format.js";
import { go, numberIn } from "../state.js";
import { here, table } from "./of_event.js";

export const BAND = { label: "Low end of the octave band", short: "Band from", unit: "Hz" };

const bandHz = () => numberIn("band") ?? 8;

export const bands = (view) => ({
  id: "bands",
  title: "Published dv/v by band",
  path: (panel) => table(view, "dvv/image", panel, { column: "dvv_percent", by: "band_low_hz" }),
  draw(grid, panel) {
    panel.subtitle = "Not used for alerts. Choose a point for its ACF";
    const cable = view.cable();
    const onPick = (placeM, hz) => go({ place: cable.rounded(placeM), band: hz.toFixed(1) });
    const image = { grid, scale: aboutZero(DVV, grid.values, { least: 10, share: 0.9 }) };
    const base = cable.plot();
    return { ...base, y: BAND, image, onPick, rules: [...base.rules, { y: bandHz() }] };
  },
});

export const acf = (view) => ({
  id: "acf",
  title: "ACF over its reference",
  path: () => here(view, "acf", { band_low_hz: bandHz() }),
  draw(found, panel) {
    panel.subtitle = "Not used for alerts";
    const band = `${number(found.band_low_hz)}–${number(found.band_high_hz)} Hz`;
    const where = `Channel ${found.channel} at ${metres(found.distance_m)}, ${band}`;
    if (!found.acf.some(isKnown)) return `${where}. ${capital(found.reason ?? "unknown")}.`;
    const result = found.reason
      ? `unknown (${found.reason})`
      : `${fixed(found.dvv_percent, 1)} ± ${fixed(found.dvv_std_percent, 1)} %, correlation ${fixed(found.correlation, 2)}, ${count(found.n_references, "reference")}`;
    panel.note = `${where}: dv/v ${result}.`;
    const x = found.lag_s.map((lag) => 1000 * lag);
    const reference = {
      label: "Reference",
      x: x.slice(0, found.reference_acf.length),
      y: found.reference_acf,
      colour: "text",
      dashed: true,
    };
    return {
      x: { label: "Lag", unit: "ms", range: [0, x.at(-1)] },
      y: { label: "Autocorrelation", range: [-1.05, 1.05] },
      lines: [
        ...(found.reference_acf.some(isKnown) ? [reference] : []),
        { label: "This event", x, y: found.acf },
      ],
    };
  },
});
