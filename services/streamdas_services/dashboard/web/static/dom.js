// Elements. Strings only ever become text nodes, and the page's policy forbids any other way.

/** `el("a.tile.card", { href }, "text", child)`. Children that are null or false are left out. */
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  if (children[0]?.constructor === Object) {
    const { style, ...properties } = children.shift();
    Object.assign(element, properties);
    Object.assign(element.style, style);
  }
  element.append(...shown(children));
  return element;
}

/** Replace only what differs, so that a click, the focus or a selection survives. */
export function fill(element, ...children) {
  const fresh = shown(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const old = [...element.childNodes];
  fresh.forEach((node, at) => {
    if (!old[at]) element.append(node);
    else if (old[at].isEqualNode(node)) return;
    else if (isSameBox(old[at], node)) fill(old[at], [...node.childNodes]);
    else old[at].replaceWith(node);
  });
  old.slice(fresh.length).forEach((node) => node.remove());
}

/** Lists and bars only hold other things, so one that is there can take another's content. */
const isSameBox = (old, fresh) =>
  fresh.matches?.("ul, li, .bar, .buttons, table, tbody") &&
  old.cloneNode().isEqualNode(fresh.cloneNode());

/** `label` says in words what a sign means. */
export const button = (text, onclick, label) =>
  el("button", { type: "button", onclick, ...(label && { ariaLabel: label, title: label }) }, text);

export function select(label, options, value, onChange) {
  const element = el("select", { ariaLabel: label, onchange: () => onChange?.(element.value) });
  setOptions(element, options, value);
  return element;
}

/** `options` is a list of [value, text]. */
export function setOptions(element, options, value) {
  fill(
    element,
    options.map(([value, text]) => el("option", { value }, text)),
  );
  if (element.value !== String(value)) element.value = value;
}

export const tag = (tone, text) => el(`span.tag.${tone}`, text);

export function tile(title, value, detail, { tone = "", href, isWide } = {}) {
  const parts = [el("small", title), el("b", value), el("small", detail)];
  const classes = `tile.card.${tone}${isWide ? ".double" : ""}`;
  return href ? el(`a.${classes}`, { href }, parts) : el(`div.${classes}`, parts);
}

const shown = (children) => children.flat(2).filter((child) => child != null && child !== false);
