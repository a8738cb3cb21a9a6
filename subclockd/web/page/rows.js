// The rows under the large ring: steppers, sliders, and words for what the ring cannot edit.

import { $, make, rebuild, write } from "./dom.js";
import { onDrag, onTap } from "./touch.js";

/** @type {(touch: Server.Touch, continues?: boolean) => void} */
let send;
/** @type {(line: number) => void} */
let goToLine;
/** @type {Server.Row[]} */
let rows = [];

/** @type {(label: string) => Node} */
const reading = (label) => make("p", {}, make("small", {}, label), make("b"));

/** @type {(row: Server.Row) => Node} */
function stepper({ key, label, buttons = [] }) {
  const [less, more] = buttons.map((name, n) =>
    onTap(make("button", { "aria-label": name }, "−+"[n]), () => send({ key, by: n ? 1 : -1 })),
  );
  return make("div", { class: "stepper" }, less, reading(label), more);
}

/**
 * The browser's own slider jumps as soon as a finger lands, even to scroll, so it only gets keys.
 * @type {(row: Server.Row) => Node}
 */
function slider({ key, entry, label, low = 0, high = 1, step = 1 }) {
  const input = make("input", { type: "range", min: low, max: high, step, "aria-label": label });
  const track = make("span", {}, input);
  let hasSent = false;
  /** @type {(event: PointerEvent) => void} */
  function slideTo({ clientX }) {
    const [{ x, width }, before] = [input.getBoundingClientRect(), input.value];
    input.valueAsNumber = low + ((high - low) * (clientX - x)) / width;
    if (input.value === before) return;
    send({ key, entry, value: input.valueAsNumber }, hasSent);
    hasSent = true;
  }
  function begin() {
    hasSent = false;
  }
  onDrag(track, {
    begin,
    move: slideTo,
    tap(_, start) {
      begin();
      slideTo(start);
    },
  });
  input.addEventListener("input", () => send({ key, entry, value: input.valueAsNumber }));
  return make("div", { class: "slider" }, reading(label), track);
}

/** @type {(row: Server.Row, number: number) => Node} */
function words({ key, label, buttons = [] }, number) {
  const toText = make("button", { "aria-label": `${label}, in the text` }, "In the text");
  const replace = buttons.map((name) =>
    onTap(make("button", { "aria-label": `${name} ${label}` }, name), () => send({ key })),
  );
  onTap(toText, () => goToLine(rows[number].line ?? 1));
  return make("div", { class: "words" }, reading(label), toText, ...replace);
}

/** @type {(next: Server.Row[], isSettled: boolean) => void} A slider is left alone until then. */
export function showRows(next, isSettled) {
  rows = next;
  const layout = rows.map((row) => ({ ...row, text: "", value: 0, line: 0 }));
  rebuild($("numbers"), layout, (row, n) => ({ stepper, slider, words })[row.kind](row, n));
  for (const [n, { text, value = 0 }] of rows.entries()) {
    write($("numbers").children[n].querySelector("b"), text);
    const input = $("numbers").children[n].querySelector("input");
    if (input && isSettled) input.valueAsNumber = value;
  }
}

/** @type {(onTouch: typeof send) => void} */
export function listen(onTouch) {
  send = onTouch;
}

/** @type {(go: typeof goToLine) => void} */
export function onLine(go) {
  goToLine = go;
}
