// A card that keeps itself up to date. It asks again only when its question or its revision changes.

import { ask } from "./api.js";
import { el, fill } from "./dom.js";
import { words } from "./format.js";
import { Plot } from "./plot.js";
import { state } from "./state.js";

const RETRY_MS = 3000;
const NARROWEST_PX = 150;

export class Panel {
  #subtitle = el("span.subtitle");
  #body = el("div.panel-body", el("div.empty", "Loading…"));
  #note = el("p.note", { hidden: true });
  #options;
  #asked = {};
  #answer = null;
  #later = {};
  #drawn = null;
  #isBusy = false;

  /**
   * `path(panel)` is what to ask for, or a list of such, of which only the first must have data.
   * `revision` names the part of the store that it comes from.
   * `draw(answer, panel, ...others)` returns a plot's description, or elements, or a string that
   * says why there is nothing. `looks()` is whatever else the drawing depends on.
   * `later()` is a slow question, whose answer is the last of the others: empty until it comes.
   * `awaits` says what is waited for, if it can do so better than the server.
   */
  constructor(options) {
    const { id, title, span = 12, height, live, controls = el("span") } = (this.#options = options);
    const head = el("div.panel-head", el("h2", title), this.#subtitle, controls);
    this.element = el(`section.card.panel.span-${span}`, { id }, head, this.#body, this.#note);
    this.element.classList.toggle("live", Boolean(live));
    this.plot = height ? new Plot(height) : null;
  }

  /** The room for data, in steps, so that a slight resize asks for nothing new. */
  get size() {
    const steps = (pixels) => Math.min(Math.max(Math.floor(pixels / 20) * 20, 20), 4096);
    return {
      width: steps(this.#body.clientWidth - 92),
      height: steps((this.#options.height ?? 0) - 54),
    };
  }

  get width() {
    return this.#body.clientWidth;
  }

  set subtitle(text) {
    fill(this.#subtitle, text);
  }

  set note(text) {
    fill(this.#note, text);
    this.#note.hidden = !text;
  }

  update() {
    if (this.width < NARROWEST_PX) return; // hidden, gone, or in mid-resize
    const paths = [this.#options.path(this)].flat();
    const revision = [this.#options.revision].flat().map((name) => state.status.revisions[name]);
    const wanted = { paths: String(paths), revision: String(revision) };
    const isNewQuestion = wanted.paths !== this.#asked.paths;
    const isDue = wanted.revision !== this.#asked.revision || Date.now() > this.#asked.retryMs;
    if ((isNewQuestion || isDue) && !this.#isBusy && !state.isOffline) {
      this.element.toggleAttribute("data-loading", isNewQuestion);
      this.#load(paths, wanted);
    } else if (!this.element.hasAttribute("data-loading")) {
      this.#draw();
    }
  }

  destroy() {
    this.plot?.destroy();
  }

  async #load(paths, wanted) {
    [this.#isBusy, this.#asked] = [true, wanted];
    try {
      this.#answer = await Promise.all(paths.map((path) => (this.#options.ask ?? ask)(path)));
    } catch (error) {
      wanted.retryMs = Date.now() + RETRY_MS;
      // A lost connection has its banner, under which the last picture stays, greyed.
      const keeps = error instanceof TypeError && !this.element.hasAttribute("data-loading");
      if (!keeps) this.#answer = [{ error: error.message }];
    }
    [this.#isBusy, this.#drawn] = [false, null];
    this.element.removeAttribute("data-loading");
    if (this.#options.later) this.#loadLater(wanted);
    if (this.width >= NARROWEST_PX) this.#draw();
    this.update();
  }

  async #loadLater(wanted) {
    const path = this.#options.later();
    if (path !== this.#later.path) this.#later = { path, answer: {} };
    const answer = await ask(path).catch((error) => {
      wanted.retryMs = Date.now() + RETRY_MS;
      return { waiting: `They could not be loaded: ${error.message}.` };
    });
    if (path !== this.#later.path) return;
    [this.#later.answer, this.#drawn] = [answer, null];
    this.update();
  }

  #draw() {
    const { draw, looks, awaits } = this.#options;
    const isDark = matchMedia("(prefers-color-scheme: dark)").matches;
    const look = JSON.stringify([this.#body.clientWidth, isDark, looks?.()]);
    if (!this.#answer || look === this.#drawn) return;
    this.#drawn = look;
    const [answer, ...others] = this.#answer;
    this.subtitle = this.note = null;
    let content = `This could not be loaded: ${answer.error}. Trying again.`;
    if (answer.waiting) content = (answer.unmeasured && awaits) || words(answer.waiting);
    else if (!answer.error) content = draw(answer, this, ...others, this.#later.answer);
    const isEmpty = typeof content === "string";
    this.element.dataset.state = answer.error ? "failed" : isEmpty ? "waiting" : "drawn";
    if (isEmpty) {
      fill(this.#body, el(answer.error ? "div.empty.critical" : "div.empty", content));
    } else if (this.plot) {
      if (!this.plot.element.isConnected) this.#body.replaceChildren(this.plot.element);
      this.plot.show(content);
    } else {
      fill(this.#body, content);
    }
  }
}
