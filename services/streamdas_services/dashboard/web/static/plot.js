// One plot of lines, an image, or both. uPlot gives the frame, the lines and the cursor.
//
//   plot.show({ x, y,                       axes: see axes.js
//     lines: [{ label, x, y, std, colour, points, dashed }],      `low` and `high` may replace `std`
//     image: { grid, scale }, spans: [{ from, to, colour, hatched, label }],
//     rules: [{ x or y, colour, label }],
//     onPick(x, y), onZoom(xRange, yRange) })      either range is null if it was not dragged

import { describe, extent, measure, tickLabels, ticks, title, unmeasure } from "./axes.js";
import { colourBar, swatch, theme } from "./colours.js";
import { el, fill } from "./dom.js";
import { isKnown, number } from "./format.js";
import { paintImage, paintRule, paintSpan, paintUncertainty, valueAt } from "./layers.js";

const LEAST_DRAG_PX = 8;
const NEAR_PX = 9;

export class Plot {
  #canvas = el("div", { role: "img" });
  #readout = el("div.readout", { hidden: true });
  #key = el("div.key");
  #chart = null;
  #shape = "";
  #spec;

  constructor(height) {
    this.height = height;
    this.element = el("div.plot", this.#canvas, this.#key);
  }

  show(spec) {
    const { x, y, image } = spec;
    const lines = (spec.lines ?? []).map((line) => prepared(line, x));
    const corners = (cells) => (cells ? [cells[0][0], cells.at(-1)[1]] : null);
    const xs = corners(image?.grid.x) ?? lines.flatMap((line) => line.x);
    const ys =
      corners(image?.grid.y) ?? lines.flatMap((line) => [line.y, line.low, line.high].flat());
    const ranges = { x: extent(x, xs, image ? 0 : 0.04), y: extent(y, ys, image ? 0 : 0.07) };
    this.#spec = { spans: [], rules: [], ...spec, lines, ranges };

    const tables = lines.map((line) => [
      line.x.map((v) => measure(x, v)),
      line.y.map((v) => measure(y, v)),
    ]);
    const data = uPlot.join([[ranges.x, [undefined, undefined]], ...tables]);
    const width = this.element.clientWidth;
    const styles = lines.map((line) => [line.colour, line.points, line.dashed, line.thin]);
    const shape = JSON.stringify([width, title(x), title(y), !image, styles, theme("text")]);
    if (shape === this.#shape) this.#chart.setData(data);
    else this.#build(width, data);
    this.#shape = shape;
    this.#canvas.ariaLabel = `${title(image?.scale ?? y)} against ${title(x)}`;
    this.element.classList.toggle("pickable", Boolean(spec.onPick));
    fill(this.#key, this.#keyItems());
  }

  destroy() {
    this.#chart?.destroy();
  }

  #build(width, data) {
    this.destroy();
    const { y, lines, onZoom, zoomsY = false } = this.#spec;
    const scale = (name) => ({ time: false, range: () => this.#spec.ranges[name] });
    const options = {
      width,
      height: this.height,
      padding: [8, 14, 0, 0],
      legend: { show: false },
      scales: { x: scale("x"), y: { ...scale("y"), dir: y.down ? -1 : 1 } },
      axes: [this.#axis("x", 28, 80), this.#axis("y", 64, 38)],
      series: [{}, { show: false }, ...lines.map((line) => series(line, this.#spec.image))],
      cursor: {
        y: Boolean(this.#spec.image),
        points: { show: false },
        drag: {
          setScale: false,
          x: Boolean(onZoom),
          y: zoomsY,
          dist: LEAST_DRAG_PX,
          uni: zoomsY ? LEAST_DRAG_PX : null,
        },
        bind: { dblclick: () => null },
      },
      hooks: {
        drawAxes: [() => this.#paint((context, frame) => this.#under(context, frame))],
        draw: [() => this.#paint((context, frame) => this.#over(context, frame))],
        setCursor: [() => this.#read()],
        setSelect: [() => this.#zoom()],
      },
    };
    this.#chart = new uPlot(options, data, this.#canvas);
    const { over } = this.#chart;
    over.append(this.#readout);
    over.addEventListener("click", (click) => {
      const box = over.getBoundingClientRect();
      this.#spec.onPick?.(
        this.#at("x", click.clientX - box.left),
        this.#at("y", click.clientY - box.top),
      );
    });
  }

  #axis(name, size, spacePx) {
    const font = `12px ${getComputedStyle(document.body).fontFamily}`;
    const length = (chart) => chart.bbox[name === "x" ? "width" : "height"] / devicePixelRatio;
    return {
      label: title(this.#spec[name]),
      font,
      labelFont: font,
      labelSize: 18,
      size,
      gap: 3,
      space: 1e-9, // the ticks are ours, so uPlot must never find that none fits
      stroke: theme("muted"),
      grid: { stroke: theme("grid"), width: 1 },
      ticks: { stroke: theme("edge"), width: 1, size: 4 },
      splits: (chart, _, low, high) => ticks(this.#spec[name], low, high, length(chart) / spacePx),
      values: (_, places) => tickLabels(this.#spec[name], places),
    };
  }

  #at(name, position, inCanvas = false) {
    return unmeasure(this.#spec[name], this.#chart.posToVal(position, name, inCanvas));
  }

  #paint(layers) {
    const { ctx: context, bbox, valToPos } = this.#chart;
    const place = (name) => (value) =>
      valToPos(measure(this.#spec[name], value) ?? this.#spec.ranges[name][0], name, true);
    const box = [bbox.left, bbox.top, bbox.width, bbox.height];
    const [xAt, yAt] = ["x", "y"].map((name) => (pixel) => this.#at(name, pixel, true));
    context.save();
    context.beginPath();
    context.rect(...box);
    context.clip();
    context.setLineDash([]);
    layers(context, { box, x: place("x"), y: place("y"), xAt, yAt });
    context.restore();
  }

  #under(context, frame) {
    const { image, spans, lines } = this.#spec;
    if (image) paintImage(context, frame, image.grid, image.scale);
    for (const span of spans) paintSpan(context, frame, span, Boolean(image));
    for (const line of lines)
      paintUncertainty(context, frame, image ? { ...line, colour: "#000" } : line);
  }

  #over(context, frame) {
    for (const rule of this.#spec.rules) paintRule(context, frame, rule, Boolean(this.#spec.image));
  }

  #read() {
    const { left, top } = this.#chart.cursor;
    const { x, y, image, lines } = this.#spec;
    this.#readout.hidden = !(left >= 0);
    if (this.#readout.hidden) return;
    const [atX, atY] = [this.#at("x", left), this.#at("y", top)];
    const texts = image
      ? [
          describe(x, atX),
          describe(y, atY),
          describe(image.scale, valueAt(image.grid, atX, atY)),
          ...this.#pointAt(left, top),
        ]
      : lines.flatMap((line) => nearestOf(line, atX, x, y));
    this.#readout.textContent = [...new Set(texts)].join("\n");
    const isLeft = left > this.#chart.over.clientWidth / 2;
    Object.assign(this.#readout.style, { left: isLeft ? "4px" : "", right: isLeft ? "" : "4px" });
  }

  /** What the point under the pointer says, if there is one. */
  #pointAt(left, top) {
    const { x, y, lines } = this.#spec;
    const pixel = (name, value) => this.#chart.valToPos(measure(this.#spec[name], value), name);
    let [nearest, texts] = [NEAR_PX, []];
    for (const line of lines.filter((one) => one.points)) {
      line.x.forEach((atX, n) => {
        if (measure(y, line.y[n]) === null) return;
        const away = Math.hypot(pixel("x", atX) - left, pixel("y", line.y[n]) - top);
        if (away >= nearest) return;
        const spread = isKnown(line.std[n]) ? ` ± ${number(line.std[n], 2)}` : "";
        nearest = away;
        texts = [
          `${line.name ?? line.label}:`,
          `  ${describe(x, atX)}`,
          `  ${describe(y, line.y[n])}${spread}`,
        ];
      });
    }
    return texts;
  }

  #zoom() {
    const { left, top, width, height } = this.#chart.select;
    const { clientWidth, clientHeight } = this.#chart.over;
    const between = (name, start, length, whole) =>
      length < LEAST_DRAG_PX || length > whole - 1
        ? null
        : [start, start + length].map((end) => this.#at(name, end)).sort((a, b) => a - b);
    const ranges = [
      between("x", left, width, clientWidth),
      this.#spec.zoomsY ? between("y", top, height, clientHeight) : null,
    ];
    this.#chart.setSelect({ width: 0, height: 0 }, false);
    if (ranges.some(Boolean)) this.#spec.onZoom(...ranges);
  }

  #keyItems() {
    const { image, lines, spans, rules } = this.#spec;
    const named = (all) => [
      ...new Map(all.filter((one) => one.label).map((one) => [one.label, one])).values(),
    ];
    return [
      image && colourBar(image.scale),
      named(lines).map((line) =>
        swatch(line.label, line.colour, line.points ? "point" : line.dashed && "dashed"),
      ),
      named(spans).map((span) =>
        swatch(
          span.label,
          theme(span.colour ?? "hatch"),
          span.hatched ? "hatched" : span.solid ? "area" : span.isBelow ? "below" : "above",
        ),
      ),
      named(rules).map((rule) =>
        swatch(rule.label, theme(rule.colour ?? "muted"), !rule.isMark && "dashed"),
      ),
    ];
  }
}

/** In order of x, with its colour resolved and its uncertainty as two bounds. */
function prepared(line, xAxis) {
  const order = [...line.x.keys()].filter((n) => measure(xAxis, line.x[n]) !== null);
  order.sort((a, b) => line.x[a] - line.x[b]);
  const [x, y, std, low, high] = ["x", "y", "std", "low", "high"].map((name) =>
    order.map((n) => line[name]?.[n] ?? null),
  );
  const bound = (sign) =>
    y.map((v, n) => (isKnown(v) && isKnown(std[n]) ? v + sign * std[n] : null));
  const colour = theme(line.colour ?? "accent") || line.colour;
  return {
    ...line,
    x,
    y,
    std,
    colour,
    low: line.std ? bound(-1) : low,
    high: line.std ? bound(1) : high,
  };
}

function series({ colour, points, dashed, thin }, isOverImage) {
  const alone = (chart, index) => {
    const held = [...chart.data[index].entries()].filter(([, value]) => value !== undefined);
    const has = (n) => isKnown(held[n]?.[1]);
    return held.filter((_, n) => has(n) && !has(n - 1) && !has(n + 1)).map(([at]) => at);
  };
  const dots = { fill: colour, stroke: isOverImage ? "#000" : colour, width: 1 };
  if (points)
    return { stroke: colour, paths: () => null, points: { ...dots, show: true, size: 6 } };
  const lonely = { ...dots, show: false, size: 4, filter: alone };
  return { stroke: colour, width: thin ? 1 : 1.6, dash: dashed ? [6, 5] : [], points: lonely };
}

function nearestOf(line, at, xAxis, yAxis) {
  if (!line.x.length) return [];
  const away = (n) => Math.abs(measure(xAxis, line.x[n]) - measure(xAxis, at));
  const n = [...line.x.keys()].reduce((best, other) => (away(other) < away(best) ? other : best));
  const spread = isKnown(line.std[n]) ? ` ± ${number(line.std[n], 2)}` : "";
  const value = describe({ ...yAxis, short: line.name ?? line.label ?? yAxis.label }, line.y[n]);
  return [
    describe(xAxis, line.x[n]),
    value + spread + (line.reasons?.[n] ? ` (${line.reasons[n]})` : ""),
  ];
}
