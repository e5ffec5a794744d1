// What a plot paints under and over its lines. `frame` turns values into canvas pixels and back.

import { painter, theme } from "./colours.js";
import { isKnown } from "./format.js";

/** The index of the cell, of sorted [from, to] pairs, that holds a value; or -1. */
export function cellAt(cells, value) {
  let [low, high] = [0, cells.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (cells[middle][1] < value) low = middle + 1;
    else high = middle;
  }
  return cells[low][0] <= value + 1e-5 && value <= cells[low][1] ? low : -1;
}

export function valueAt(grid, x, y) {
  const [column, row] = [cellAt(grid.x, x), cellAt(grid.y, y)];
  return column < 0 || row < 0 ? NaN : grid.values[row * grid.x.length + column];
}

/** Each pixel takes its cell's colour, unblended. The unknown is hatched, to be unlike any value. */
export function paintImage(context, frame, grid, scale) {
  const [left, top, width, height] = frame.box.map(Math.round);
  if (width < 1 || height < 1) return;
  const colourOf = painter(scale);
  const [plain, hatch] = ["grid", "hatch"].map((name) => packed(rgbOf(theme(name))));
  const columns = Int32Array.from({ length: width }, (_, x) =>
    cellAt(grid.x, frame.xAt(left + x + 0.5)),
  );
  const image = context.createImageData(width, height);
  const pixels = new Uint32Array(image.data.buffer);
  const colours = new Uint32Array(grid.x.length);
  const period = Math.round(8 * devicePixelRatio);
  for (let y = 0, last = null; y < height; y++) {
    const row = cellAt(grid.y, frame.yAt(top + y + 0.5));
    for (let column = 0; row !== last && column < colours.length; column++) {
      colours[column] = row < 0 ? 0 : packed(colourOf(grid.values[row * colours.length + column]));
    }
    last = row;
    for (let x = 0; x < width; x++) {
      const colour = columns[x] < 0 ? 0 : colours[columns[x]];
      pixels[y * width + x] = colour || ((x + y) % period < 1.5 * devicePixelRatio ? hatch : plain);
    }
  }
  context.putImageData(image, left, top);
}

/** A stretch of the x axis: shaded, or over an image only outlined. */
export function paintSpan(
  context,
  frame,
  { from, to, colour, solid, hatched, isBelow },
  isOverImage,
) {
  const [, top, , height] = frame.box;
  const left = frame.x(from);
  const width = Math.max(frame.x(to) - left, 2 * devicePixelRatio);
  if (hatched) {
    context.fillStyle = hatching(context);
    return context.fillRect(left, top, width, height);
  }
  context.fillStyle = theme(colour);
  context.globalAlpha = isOverImage ? 0 : solid ? 0.55 : 0.12;
  context.fillRect(left, top, width, height);
  context.globalAlpha = 1;
  const thickness = 5 * devicePixelRatio;
  if (!solid) context.fillRect(left, isBelow ? top + height - thickness : top, width, thickness);
}

export function hatching(context, size = Math.round(8 * devicePixelRatio)) {
  const tile = new OffscreenCanvas(size, size).getContext("2d");
  tile.fillStyle = theme("grid");
  tile.fillRect(0, 0, size, size);
  tile.fillStyle = theme("hatch");
  for (let x = 0; x < size; x++) tile.fillRect(x, size - 1 - x, devicePixelRatio, 1);
  return context.createPattern(tile.canvas, "repeat");
}

/** A band about a line, or a bar through each point. */
export function paintUncertainty(context, frame, { x, low, high, colour, points }) {
  context.fillStyle = context.strokeStyle = colour;
  context.globalAlpha = points ? 0.75 : 0.22;
  context.lineWidth = 1.2 * devicePixelRatio;
  context.beginPath();
  const has = (n) => isKnown(low[n]) && isKnown(high[n]);
  for (let first = 0, last; first < x.length; first = last + 1) {
    for (last = first; !points && has(first) && has(last + 1);) last++;
    if (!has(first)) continue;
    context.moveTo(frame.x(x[first]), frame.y(low[first]));
    for (let n = first; n <= last; n++) context.lineTo(frame.x(x[n]), frame.y(high[n]));
    for (let n = last; n > first; n--) context.lineTo(frame.x(x[n]), frame.y(low[n]));
  }
  if (points) context.stroke();
  else context.fill();
  context.globalAlpha = 1;
}

/** A dashed line at an `x` or a `y`. A mark is only a tick at the plot's edge. */
export function paintRule(context, frame, { x, y, colour, isMark }, isOverImage) {
  const [left, top, width, height] = frame.box;
  const [across, down] = isMark ? Array(2).fill(12 * devicePixelRatio) : [width, height];
  context.beginPath();
  context.moveTo(...(x == null ? [left, frame.y(y)] : [frame.x(x), top]));
  context.lineTo(...(x == null ? [left + across, frame.y(y)] : [frame.x(x), top + down]));
  context.lineWidth = (isMark ? 2.5 : colour ? 1.4 : 1) * devicePixelRatio;
  if (isOverImage) {
    context.strokeStyle = "#fff";
    context.stroke();
  }
  context.strokeStyle = isOverImage && !colour ? "#000" : theme(colour ?? "muted");
  context.setLineDash(isMark ? [] : [4 * devicePixelRatio, 4 * devicePixelRatio]);
  context.stroke();
  context.setLineDash([]);
}

const rgbOf = (hex) => hex.match(/\w\w/g).map((pair) => parseInt(pair, 16));
const packed = (rgb) => (rgb ? (0xff000000 | (rgb[2] << 16) | (rgb[1] << 8) | rgb[0]) >>> 0 : 0);
