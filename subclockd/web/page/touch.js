// Buttons for fingers. A second finger gets no click, so each goes by its own pointer events.

import { notify } from "./strip.js";

const GUARD_MS = 600; // This must match dock.css.
const STILL_MS = 90; // A finger that has not moved for this long is not scrolling.
const SETTLED_MS = 250; // After this long down, a finger that drifts no longer scrolls.
const DOUBLE_TAP_MS = 500;
const CREEP = 1; // In pixels; a slow scroll moves at least this much in each `STILL_MS`.
const SLOP = 10; // In pixels; a tap moves no further.
const KEYS = [" ", "Enter"];

/** @typedef {(event: PointerEvent, start: PointerEvent) => void} OnPointer */

/** @type {(a: PointerEvent, b: PointerEvent) => number} */
const distance = (a, b) => Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY);

/**
 * Follows one finger on an element. `tap` is called for one that neither scrolled nor slid.
 * @type {(node: HTMLElement | SVGElement, on: { down?: OnPointer, move?: OnPointer, tap?: OnPointer, end?: () => void }) => void}
 */
function track(node, on) {
  /** @type {PointerEvent | undefined} */
  let start;
  let hasMoved = false;
  const own = /** @type {HTMLButtonElement} */ (node);
  own.addEventListener("contextmenu", (event) => event.preventDefault());
  own.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || start || own.disabled) return;
    [start, hasMoved] = [event, false];
    if (event.isTrusted) own.setPointerCapture(event.pointerId);
    on.down?.(event, event);
  });
  own.addEventListener("pointermove", (event) => {
    if (event.pointerId !== start?.pointerId) return;
    hasMoved ||= distance(event, start) > SLOP;
    on.move?.(event, start);
  });
  for (const name of /** @type {const} */ (["pointerup", "pointercancel", "lostpointercapture"])) {
    own.addEventListener(name, (event) => {
      if (event.pointerId !== start?.pointerId) return;
      const began = start;
      start = undefined;
      if (name === "pointerup" && !hasMoved && distance(event, began) <= SLOP)
        on.tap?.(event, began);
      on.end?.();
    });
  }
  // Otherwise the browser would go on to click whatever the tap has put under the finger.
  own.addEventListener("touchend", (event) => event.cancelable && event.preventDefault());
}

/** @type {(button: HTMLButtonElement, act: () => void) => HTMLButtonElement} */
export function onTap(button, act) {
  track(button, { tap: act });
  button.addEventListener("click", (event) => event.detail === 0 && act()); // This is a key.
  return button;
}

/**
 * Wraps a slow action, so that a double tap does it once.
 * @type {<T extends unknown[]>(act: (...given: T) => Promise<unknown>) => (...given: T) => void}
 */
export function onlyOnce(act) {
  let freeAt = 0;
  return async (...given) => {
    const began = performance.now();
    if (began < freeAt) return;
    freeAt = Infinity;
    await act(...given).finally(() => {
      freeAt = began + DOUBLE_TAP_MS;
    });
  };
}

/**
 * A drag has to begin sideways, as one that begins up or down is a scroll.
 * @type {(node: HTMLElement | SVGElement, on: { tap: OnPointer, begin: OnPointer, move: OnPointer }) => void}
 */
export function onDrag(node, { tap, begin, move }) {
  /** @type {boolean | undefined} */
  let isDrag;
  track(node, {
    tap,
    down() {
      isDrag = undefined;
    },
    move(event, start) {
      if (isDrag === undefined && distance(event, start) > SLOP) {
        const [across, down] = [event.clientX - start.clientX, event.clientY - start.clientY];
        isDrag = event.pointerType !== "touch" || Math.abs(across) > 1.5 * Math.abs(down);
        if (isDrag) begin(event, start);
      }
      if (isDrag) move(event, start);
    },
  });
}

/**
 * `onDown` is given the moment at which the finger fell.
 * @type {(button: HTMLButtonElement, onDown: (fell: number) => void, onUp?: () => void) => void}
 */
export function whileDown(button, onDown, onUp = () => {}) {
  let isDown = false;
  let fell = 0;
  let timer = 0;
  /** @type {PointerEvent} */
  let rested;
  /** @type {(down: boolean) => void} */
  function move(down) {
    clearTimeout(timer);
    if (down === isDown) return;
    isDown = down;
    button.classList.toggle("down", down);
    if (down) onDown(fell);
    else onUp();
  }
  /** @type {(event: PointerEvent) => void} */
  function waitForStillness(event) {
    clearTimeout(timer);
    [rested, timer] = [event, setTimeout(move, STILL_MS, true)];
  }
  track(button, {
    down(event) {
      fell = event.timeStamp;
      const view = button.closest("main");
      const mayScroll =
        event.pointerType === "touch" && view && view.scrollHeight > view.clientHeight;
      if (mayScroll) waitForStillness(event);
      else move(true);
    },
    move(event, start) {
      if (isDown) return;
      if (distance(event, start) > SLOP) clearTimeout(timer);
      else if (distance(event, rested) >= CREEP) waitForStillness(event);
    },
    tap: () => move(true),
    end: () => move(false),
  });
  button.addEventListener(
    "touchmove",
    (event) => isDown && event.timeStamp > fell + SETTLED_MS && event.preventDefault(),
    { passive: false },
  );
  button.addEventListener("keydown", (event) => {
    fell = isDown ? fell : event.timeStamp;
    if (KEYS.includes(event.key)) move(true);
  });
  for (const name of ["keyup", "blur"]) button.addEventListener(name, () => move(false));
  addEventListener("blur", () => move(false));
}

/**
 * While the button has the class "guarded", it acts only after being held for a moment.
 * @type {(button: HTMLButtonElement, act: () => void) => void}
 */
export function guard(button, act) {
  let [timer, actedAt] = [0, -Infinity];
  function finish() {
    [timer, actedAt] = [0, performance.now()];
    act();
  }
  function begin() {
    if (performance.now() < actedAt + DOUBLE_TAP_MS) return;
    if (button.classList.contains("guarded")) timer = setTimeout(finish, GUARD_MS);
    else finish();
  }
  whileDown(button, begin, () => {
    if (timer) notify(`Hold ${button.textContent} down for a moment`, true);
    clearTimeout(timer);
    timer = 0;
  });
}
