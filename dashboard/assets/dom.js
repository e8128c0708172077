// Makes elements. Text only ever enters the page as text nodes and attributes, never as markup.

/** @typedef {Node | string | null | false} Child */
/** @typedef {Record<string, string | number | boolean | null>} Attributes */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  return fill(setAttributes(document.createElement(tag), attributes), children);
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  return fill(setAttributes(element, attributes), children);
}

/**
 * @template {Element} E
 * @param {E} element
 * @param {Attributes} attributes
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : String(value));
  }
  return element;
}

/**
 * Replaces an element's children.
 * @template {Element} E
 * @param {E} element
 * @param {Child[]} children
 */
export function fill(element, children) {
  element.replaceChildren();
  for (const child of children) if (child) element.append(child);
  return element;
}

/**
 * @param {Child} face
 * @param {string} title
 * @param {() => void} action
 */
export function button(face, title, action) {
  const name = typeof face === "string" && face.length > 1 ? null : title;
  const element = html("button", { type: "button", title, "aria-label": name }, face);
  element.addEventListener("click", action);
  return element;
}

/**
 * Brings an item into the middle of its list, if it is out of view. The page itself stays put.
 * @param {HTMLElement} list
 * @param {Element | null} item
 */
export function scrollWithin(list, item) {
  if (!item) return;
  const outer = list.getBoundingClientRect(), inner = item.getBoundingClientRect();
  if (inner.top >= outer.top && inner.bottom <= outer.bottom) return;
  list.scrollTop += inner.top - outer.top - Math.max(outer.height - inner.height, 0) / 2;
}

/**
 * Leaves equal text alone, so that neither a selection nor a screen reader is disturbed.
 * @param {Element} element
 * @param {string} text
 */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

const ICONS = {
  start: "M3 3h2v10H3zM13 3v10L6 8z",
  back: "M10.5 2.5 12 4 8 8l4 4-1.5 1.5L5 8z",
  play: "M4 2.5v11L13.5 8z",
  pause: "M3.5 3h3v10h-3zM9.5 3h3v10h-3z",
  forward: "M5.5 2.5 4 4l4 4-4 4 1.5 1.5L11 8z",
  end: "M11 3h2v10h-2zM3 3v10l7-5z",
  fit: "M2 2h5v1.5H3.5V7H2zM14 2v5h-1.5V3.5H9V2zM2 14V9h1.5v3.5H7V14zM14 14H9v-1.5h3.5V9H14z",
  diagram: "M1 3h6v3H1zM8 3h7v3H8zM1 8.5l.8-1.3L8 11h7v1.5H7.6z",
  theme: "M8 1a7 7 0 1 0 0 14A7 7 0 0 0 8 1zm0 1.5a5.5 5.5 0 0 1 0 11z",
};

/** @param {keyof typeof ICONS} name */
export function icon(name) {
  const shape = svg("path", { d: ICONS[name], "fill-rule": "evenodd" });
  return svg("svg", { class: "icon", viewBox: "0 0 16 16", "aria-hidden": "true" }, shape);
}

/** Pixels in the page's unit of size, which grows with the window. */
export function rem() {
  return parseFloat(getComputedStyle(document.documentElement).fontSize);
}

const [BOLD_RULER, PLAIN_RULER] = [0, 1].map(() => document.createElement("canvas").getContext("2d"));

/**
 * @param {string} text
 * @param {number} size
 * @param {"bold" | "plain"} weight
 */
export function textWidth(text, size, weight = "bold") {
  const ruler = weight === "bold" ? BOLD_RULER : PLAIN_RULER;
  if (!ruler) return text.length * size * 0.6;
  if (!ruler.font.includes("100px")) {
    ruler.font = `${weight === "bold" ? 600 : 400} 100px ${getComputedStyle(document.body).fontFamily}`;
  }
  return ruler.measureText(text).width * size / 100;
}

/**
 * Calls `draw` before the next paint, once however often it is asked for.
 * @param {() => void} draw
 */
export function oncePerFrame(draw) {
  let asked = false;
  return () => {
    if (asked) return;
    asked = true;
    requestAnimationFrame(() => {
      asked = false;
      draw();
    });
  };
}

/** @param {Child[]} children */
export function pageHeader(...children) {
  const theme = button(icon("theme"), "Light or dark", () => {
    const root = document.documentElement;
    root.dataset.theme = getComputedStyle(root).colorScheme === "dark" ? "light" : "dark";
  });
  return html("header", {}, html("span", { class: "brand" }, "rdv"), ...children, theme);
}
