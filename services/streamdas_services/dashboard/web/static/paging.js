// Pages of a long list. Which one is shown is in the address.

import { button, el, fill } from "./dom.js";
import { number } from "./format.js";
import { go, numberIn } from "./state.js";

export function pager(name, size) {
  const page = () => Math.min(Math.max(Math.floor(numberIn(name) ?? 1), 1), 1e6);
  let last = 1;
  const turn = (text, to) => button(text, () => go({ [name]: to() > 1 ? to() : null }));
  const previous = turn("Previous", () => Math.min(page() - 1, last));
  const [next, range] = [turn("Next", () => page() + 1), el("small")];
  const element = el("div.buttons.pages", { hidden: true }, range, previous, next);
  return {
    element,
    get query() {
      return { limit: size, offset: size * (page() - 1) };
    },
    show(total) {
      last = Math.max(Math.ceil(total / size), 1);
      element.hidden = last === 1 && page() === 1;
      [previous.disabled, next.disabled] = [page() === 1, page() >= last];
      fill(range, `Page ${number(page(), 9)} of ${number(last, 9)}`);
    },
  };
}
