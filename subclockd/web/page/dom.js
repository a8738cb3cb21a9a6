// Making and updating elements. Text only ever goes in as text.

/** @typedef {Record<string, string | number | boolean>} Attributes */

/** @type {<K extends keyof Elements>(id: K) => Elements[K]} */
export const $ = (id) => /** @type {any} */ (document.getElementById(id));

/** @type {(node: Element, attributes: Attributes) => void} */
export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, String(value));
}

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, attributes?: Attributes, ...children: (Node | string)[]) => HTMLElementTagNameMap[K]} */
export function make(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  set(node, tag === "button" ? { type: "button", ...attributes } : attributes);
  node.append(...children);
  return node;
}

/** @type {(tag: string, attributes?: Attributes, ...children: Node[]) => SVGElement} */
export function draw(tag, attributes = {}, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  set(node, attributes);
  node.append(...children);
  return node;
}

/** @type {(node: Element | null, text: string | number) => void} */
export function write(node, text) {
  if (node && node.textContent !== String(text)) node.textContent = String(text);
}

const shown = new WeakMap();

/**
 * Builds children only when `data` changes, so that a button under a finger or in focus stays.
 * @type {<T>(parent: Element | null, data: T[], build: (item: T, number: number) => Node) => void}
 */
export function rebuild(parent, data, build) {
  const key = JSON.stringify(data);
  if (!parent || shown.get(parent) === key) return;
  shown.set(parent, key);
  parent.replaceChildren(...data.map(build));
}
