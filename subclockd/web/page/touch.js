// Buttons for fingers. A second finger gets no click, so each goes by its own pointer events.

import { toast } from "./dom.js";

const GUARD_MS = 600; // as in dock.css
const STILL_MS = 60; // a finger that has not moved by then is not scrolling
const KEYS = [" ", "Enter"];
export const SLOP = 10; // pixels

// `onEnd` is told whether it was a tap, and not a scroll or a slide.
function track(button, onDown, onMoved, onEnd) {
  let start;
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  button.addEventListener("pointerdown", (event) => {
    if (event.button !== 0 || start || button.disabled) return;
    start = event;
    if (event.isTrusted) button.setPointerCapture(event.pointerId);
    onDown(event);
  });
  const isOwn = (event) => event.pointerId === start?.pointerId;
  const hasMoved = ({ clientX, clientY }) =>
    Math.hypot(clientX - start.clientX, clientY - start.clientY) > SLOP;
  button.addEventListener("pointermove", (event) => isOwn(event) && hasMoved(event) && onMoved());
  for (const name of ["pointerup", "pointercancel", "lostpointercapture"]) {
    button.addEventListener(name, (event) => {
      if (!isOwn(event)) return;
      const wasTap = name === "pointerup" && !hasMoved(event);
      start = undefined;
      onEnd(wasTap);
    });
  }
}

export function onTap(button, act) {
  const nothing = () => {};
  track(button, nothing, nothing, (wasTap) => wasTap && act());
  button.addEventListener("click", (event) => event.detail === 0 && act()); // by key
  return button;
}

export function whileDown(button, onDown, onUp = () => {}) {
  let isDown = false;
  let timer;
  function move(down) {
    timer = clearTimeout(timer);
    if (down === isDown) return;
    isDown = down;
    button.classList.toggle("down", down);
    (down ? onDown : onUp)();
  }
  function begin({ pointerType }) {
    const view = button.closest("main");
    const mayScroll = pointerType === "touch" && view?.scrollHeight > view?.clientHeight;
    if (mayScroll) timer = setTimeout(move, STILL_MS, true);
    else move(true);
  }
  function end(wasTap) {
    if (timer && wasTap) move(true);
    move(false);
  }
  track(button, begin, () => isDown || move(false), end);
  // Once it is down, a finger that drifts must not become a scroll.
  button.addEventListener("touchmove", (event) => isDown && event.preventDefault(), {
    passive: false,
  });
  button.addEventListener("keydown", (event) => KEYS.includes(event.key) && move(true));
  button.addEventListener("keyup", () => move(false));
  addEventListener("blur", () => move(false));
}

// While it has the class "guarded", it acts only after being held for a moment.
export function guard(button, act) {
  let timer;
  function finish() {
    timer = undefined;
    act();
  }
  function begin() {
    if (button.classList.contains("guarded")) timer = setTimeout(finish, GUARD_MS);
    else act();
  }
  whileDown(button, begin, () => {
    if (timer) toast(`Hold ${button.textContent} down for a moment`, true);
    timer = clearTimeout(timer);
  });
}
