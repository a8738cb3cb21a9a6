// Buttons that care how long they are down, by finger, mouse or key.

import { toast } from "./dom.js";

const GUARD_MS = 600; // as in play.css
const KEYS = [" ", "Enter"];

export function whileDown(button, onDown, onUp) {
  let isDown = false;
  function move(down) {
    if (down === isDown) return;
    isDown = down;
    button.classList.toggle("down", down);
    (down ? onDown : onUp)();
  }
  button.addEventListener("pointerdown", (event) => event.button === 0 && move(true));
  button.addEventListener("keydown", (event) => KEYS.includes(event.key) && move(true));
  button.addEventListener("contextmenu", (event) => event.preventDefault());
  for (const name of ["pointerup", "pointercancel", "pointerleave", "keyup", "blur"]) {
    button.addEventListener(name, () => move(false));
  }
}

// While it has the class "guarded", it acts only after being held for a moment.
export function guard(button, act) {
  let timer;
  let wasGuarded;
  function finish() {
    timer = undefined;
    act();
  }
  function begin() {
    wasGuarded = button.classList.contains("guarded");
    if (wasGuarded) timer = setTimeout(finish, GUARD_MS);
  }
  button.addEventListener("click", () => {
    if (!wasGuarded && !button.classList.contains("guarded")) act();
  });
  whileDown(button, begin, () => {
    if (timer) toast(`Hold ${button.textContent} down for a moment`, true);
    timer = clearTimeout(timer);
  });
}
