// Making and updating elements. Text only ever goes in as text.

export const $ = (id) => document.getElementById(id);

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

export const make = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const draw = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function write(node, text) {
  if (node.textContent !== String(text)) node.textContent = text;
}

const shown = new WeakMap();

// Only when `data` changes, so that a button under a finger or with the focus stays.
export function rebuild(parent, data, build) {
  const key = JSON.stringify(data);
  if (shown.get(parent) === key) return;
  shown.set(parent, key);
  parent.replaceChildren(...data.map(build));
}

let toastTimer;

export function toast(text, isBad = false) {
  const node = $("toast");
  node.textContent = `${isBad ? "✕" : "✓"} ${text}`;
  node.className = isBad ? "bad" : "";
  node.hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => node.toggleAttribute("hidden", true), isBad ? 8000 : 3000);
}
