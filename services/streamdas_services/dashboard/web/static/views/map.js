// The cable on the ground, coloured by a result. It needs no tiles, so it works offline.

import { ask, url } from "../api.js";
import { DVV, round } from "../axes.js";
import { alertSpans, chooser, liveCable } from "../cable.js";
import { aboutZero, colourBar, css, painter, sequential, swatch, theme } from "../colours.js";
import { el, fill } from "../dom.js";
import { clock, isSoil, metres, number, rateUnit } from "../format.js";
import { cellAt, hatching } from "../layers.js";
import { Panel } from "../panel.js";
import { go, state } from "../state.js";
import { activeAlerts } from "./alerts.js";

const HEIGHT = 215;
const MARGIN = 34;
const METRES_PER_DEGREE = 111195;
const RESULTS = {
  softening: {
    name: "Softening",
    table: "softening",
    column: "dvv_percent",
    ...DVV,
    ofEvent: true,
  },
  strain: {
    name: "Peak strain",
    table: "softening",
    column: "peak_strain",
    label: "Peak strain",
    unit: "m/m",
    log: true,
    ofEvent: true,
  },
  level: {
    name: "Signal level",
    table: "channels",
    column: "rms",
    label: "RMS strain rate",
    log: true,
  },
  amplification: {
    name: "Amplification",
    table: "amplification",
    column: "site_term",
    label: "Site term",
    unit: "factor",
  },
  vs30: { name: "Vs30", table: "site", column: "vs30_m_s", label: "Vs30", unit: "m/s" },
  f0: { name: "Resonance f0", table: "site", column: "f0_hz", label: "f0", unit: "Hz" },
};

export function mapPanel() {
  const [canvas, key] = [
    el("canvas", { role: "img", ariaLabel: "Map of the cable" }),
    el("div.key"),
  ];
  const element = el("div.map", canvas, key);
  const latest = () => state.status.latest_analysed;
  const profilePath = ({ table, column, ofEvent }) => {
    const query = {
      column,
      event_id: ofEvent ? latest()?.event_id : null,
      ...liveCable().screen,
      width: 300,
    };
    return ofEvent && !latest() ? "" : url(`tables/${table}/profile`, query);
  };
  const names = Object.entries(RESULTS).map(([value, { name }]) => [value, name]);
  const choice = chooser("map", "Result on the map", names);
  return new Panel({
    id: "map",
    title: "Cable",
    controls: choice.element,
    revision: ["events", "channels", "site"],
    ask: (path) => (path ? ask(path) : { waiting: "Waiting for an earthquake to be analysed." }),
    path: () => [
      url("route", { ...liveCable().screen, width: 600 }),
      profilePath(RESULTS[choice.value]),
    ],
    looks: () => [liveCable().placeM, state.status.revisions.alerts],
    draw(route, panel, profile) {
      const chosen = choice.value;
      const result = { unit: rateUnit(state.status.epoch?.calibrated), ...RESULTS[chosen] };
      // A value too doubtful for a verdict must not look like ground that held.
      const isDoubtful = (n) => chosen === "softening" && profile.columns.reason[n];
      const values =
        profile.columns?.[result.column].map((v, n) => (isDoubtful(n) ? null : v)) ?? [];
      const scale =
        chosen === "softening"
          ? aboutZero(result, values, { least: 10, share: 1 })
          : sequential(result, values);
      const colourOf = painter(scale);
      const along = (m) => profile.x && colourOf(strongest(profile.x, values, m));
      const points = project(route, panel.width);
      const spans = alertSpans(
        activeAlerts().filter((one) => isSoil(one) || one.kind === "cable_break"),
      );
      paint(canvas, points, along, spans);
      canvas.onclick = (click) => {
        const away = ({ x, y }) => Math.hypot(x - click.offsetX, y - click.offsetY);
        const nearest = points.reduce((best, point) => (away(point) < away(best) ? point : best));
        go({ place: Math.round(nearest.m) });
      };
      const named = new Map(spans.map((span) => [span.label, span.colour]));
      fill(
        key,
        profile.x && colourBar(scale),
        points.some((point) => !along(point.m)) && swatch("Unknown", theme("hatch"), "hatched"),
        [...named].map(([label, colour]) => swatch(label, theme(colour), "area")),
      );
      panel.subtitle = result.ofEvent && latest() && `in the event of ${clock(latest().time)}`;
      const straight =
        !points.metresPerPixel && "Drawn straight: cable.geometry gives no coordinates.";
      panel.note = [profile.waiting, straight].filter(Boolean).join(" ");
      return element;
    },
  });
}

/** A cell of a reduced profile has two rows: its least and its greatest. */
function strongest(cells, values, distanceM) {
  const n = cellAt(cells, distanceM);
  const isShared = n >= 0 && cells[n + 1]?.[0] === cells[n][0];
  return isShared && Math.abs(values[n + 1]) > Math.abs(values[n]) ? values[n + 1] : values[n];
}

/** Pixels, with north up and the same scale both ways. With no coordinates, a straight line. */
function project({ distance_m: distances, latitude, longitude }, width) {
  const first = latitude.findIndex((value) => value !== null);
  const eastward = METRES_PER_DEGREE * Math.cos((latitude[first] * Math.PI) / 180);
  const points = distances.flatMap((m, n) => {
    if (first < 0) return [{ m, n, x: m, y: 0 }];
    if (latitude[n] === null) return [];
    const x = (((longitude[n] - longitude[first] + 540) % 360) - 180) * eastward;
    return [{ m, n, x, y: (latitude[first] - latitude[n]) * METRES_PER_DEGREE }];
  });
  const [[left, right], [top, bottom]] = ["x", "y"].map((name) =>
    [Math.min, Math.max].map((end) => end(...points.map((point) => point[name]))),
  );
  const height = first < 0 ? 90 : HEIGHT;
  const size =
    Math.max((right - left) / (width - 2 * MARGIN), (bottom - top) / (height - 2 * MARGIN)) || 1;
  for (const point of points) {
    point.x = width / 2 + (point.x - (left + right) / 2) / size;
    point.y = height / 2 + (point.y - (top + bottom) / 2) / size;
  }
  return Object.assign(points, { width, height, metresPerPixel: first < 0 ? null : size });
}

/** A little longer than it is, so that no seam shows between neighbours. */
function overlapping(from, to) {
  const share = 1 + 0.7 / (Math.hypot(to.x - from.x, to.y - from.y) || 1);
  return [
    from,
    { ...to, x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) },
  ];
}

function paint(canvas, points, colourAt, spans) {
  const { width, height, metresPerPixel } = points;
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  const font = `11px ${getComputedStyle(document.body).fontFamily}`;
  Object.assign(context, { font, lineCap: "round", lineJoin: "round", textAlign: "center" });
  const stroke = (path, lineWidth, strokeStyle) => {
    Object.assign(context, { lineWidth, strokeStyle }).beginPath();
    path.forEach(({ x, y, n }, at) =>
      path[at - 1]?.n < n - 1 ? context.moveTo(x, y) : context.lineTo(x, y),
    );
    context.stroke();
  };
  for (const { from, to, colour } of spans) {
    const inside = points.filter(
      (point, at) => (points[at + 1] ?? point).m >= from && (points[at - 1] ?? point).m <= to,
    );
    stroke(inside, 19, theme(colour));
    stroke(inside, 15, theme("card"));
  }
  stroke(points, 10, theme("hatch"));
  stroke(points, 8, hatching(context, 5));
  points.slice(1).forEach((point, at) => {
    const colour = colourAt((points[at].m + point.m) / 2);
    context.lineCap = "butt";
    if (colour) stroke(overlapping(points[at], point), 8, css(colour));
  });
  context.lineCap = "round";
  const { placeM } = liveCable();
  const place = points.reduce((best, p) =>
    Math.abs(p.m - placeM) < Math.abs(best.m - placeM) ? p : best,
  );
  stroke([place, { ...place, x: place.x + 0.01 }], 7, "#000");
  stroke([place, { ...place, x: place.x + 0.01 }], 4, "#fff");

  context.fillStyle = theme("muted");
  for (const way of [points, points.toReversed()]) {
    const [end, inland] = [way[0], way[Math.floor(way.length / 15)]];
    context.fillText(metres(end.m), end.x, end.y + (end.y < inland.y ? -15 : 23));
  }
  if (!metresPerPixel) return;
  const barM = round(35 * metresPerPixel);
  const [x, y] = [width - 8 - barM / metresPerPixel, height - 5];
  stroke(
    [
      { x, y },
      { x: width - 8, y },
    ],
    1.5,
    theme("muted"),
  );
  context.fillText(`${number(barM)} m`, (x + width - 8) / 2, y - 5);
  context.fillText("↑ N", 14, 14);
}
