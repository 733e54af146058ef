// Builds elements. Text only ever becomes a text node, so nothing from a user's file can be markup.

/** @typedef {Record<string, any>} Row */
/** @typedef {Node | string | number | null | undefined | false} Child */

/** @type {Row} What the page says of itself: its units, words, figures and parts. */
const PAGE = JSON.parse(document.getElementById("page")?.textContent ?? "{}");
const INK = "#1c2733";
const GREY = "#8794a1";
const BLUE = "#2f6db0";
const RED = "#b3261e";
/** @type {Record<string, string>} */
const TONES = { immediate: RED, at_once: "#d98a00", scheduled: BLUE, monitor: GREY };

/**
 * @template {Element} T
 * @param {T} element
 * @param {Row} attributes A function is a listener for that event.
 * @param {Child[]} children
 */
function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value != null && value !== false) element.setAttribute(name, value);
  }
  for (const child of children) {
    if (child != null && child !== false) element.append(child instanceof Node ? child : String(child));
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Row} attributes
 * @param {Child[]} children
 */
function el(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Row} attributes @param {Child[]} children */
function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** The address of a view. @param {Row} view */
function address(view) {
  const given = Object.entries(view).filter(([, value]) => value != null && value !== "");
  return `#${given.map(([name, value]) => `${name}=${encodeURIComponent(value).replaceAll("%3A", ":")}`).join("&")}`;
}

/** @param {Row} view */
function go(view) {
  location.hash = address(view);
}

/** @param {Child} text @param {Row} view */
function link(text, view) {
  return el("a", { href: address(view) }, text);
}

/** A table of labels and their values, without those that have none. @param {[string, ...Child[]][]} items */
function facts(items) {
  const known = items.filter(([, first]) => first != null && first !== false && first !== "");
  return el("dl", {}, ...known.flatMap(([label, ...values]) => [el("dt", {}, label), el("dd", {}, ...values)]));
}

/** @param {Child[]} items */
function commas(items) {
  return items.flatMap((item, place) => (place ? [", ", item] : [item]));
}
