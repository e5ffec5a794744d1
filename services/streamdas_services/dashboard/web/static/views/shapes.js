// The three kinds of panel that any table with a distance can fill.

import { url } from "../api.js";
import { liveCable } from "../cable.js";
import { metres } from "../format.js";
import { Panel } from "../panel.js";

const USUAL = { span: 6, height: 260, looks: () => liveCable().placeM };

/** `plot(columns, panel)` describes lines along the cable. */
export function profilePanel({ table, column, plot, ...options }) {
  return new Panel({
    ...USUAL,
    path: (panel) =>
      url(`tables/${table}/profile`, { column, ...liveCable().screen, width: panel.size.width }),
    draw({ columns }, panel) {
      const [base, own] = [liveCable().plot(), plot(columns, panel)];
      return { ...base, ...own, rules: [...base.rules, ...(own.rules ?? [])] };
    },
    ...options,
  });
}

/** An image of `column`, by distance and `by`. `scale(values)` gives its colours. */
export function imagePanel({ table, column, by, y, scale, subtitle, note, ...options }) {
  return new Panel({
    ...USUAL,
    path: (panel) =>
      url(`tables/${table}/image`, { column, by, ...liveCable().screen, ...panel.size }),
    draw(grid, panel) {
      Object.assign(panel, { subtitle, note });
      return { ...liveCable().plot(), y, image: { grid, scale: scale(grid.values) } };
    },
    ...options,
  });
}

/** `plot(columns, panel, ...)` describes the rows of each of `tables` at the chosen place. */
export function placePanel({ tables, plot, ...options }) {
  return new Panel({
    ...USUAL,
    path: () =>
      tables.map((table) => url(`tables/${table}/place`, { distance_m: liveCable().placeM })),
    draw(found, panel, ...others) {
      panel.subtitle = `at ${metres(found.distance_m)}`;
      return plot(found.columns, panel, ...others);
    },
    ...options,
  });
}

/** The rows in which a column has a value. */
export function where(columns, name, value) {
  const kept = (values) => values.filter((_, n) => columns[name][n] === value);
  return Object.fromEntries(Object.entries(columns).map(([key, values]) => [key, kept(values)]));
}
