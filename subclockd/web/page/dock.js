// What is on screen in every view: the bar, the state and the transport.

import { $, write } from "./dom.js";
import { press } from "./link.js";
import { guard } from "./touch.js";

for (const button of [$("start"), $("stop"), $("panic")]) {
  guard(button, () => press(button.textContent, button.id));
}

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  write($("bar"), show?.bar ?? "–");
  write($("state"), show?.state_words ?? "Off");
  $("state").className = show?.state ?? "";
  // While it plays, Start would go back to bar 1.
  $("start").classList.toggle("guarded", Boolean(show?.is_rolling));
  $("stop").classList.toggle("waiting", Boolean(show?.is_stopping));
  $("start").disabled = $("stop").disabled = !show;
}
