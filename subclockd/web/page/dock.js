// What is on screen in every view: the bar, the state and the transport.

import { $, write } from "./dom.js";
import { press } from "./link.js";
import { guard } from "./touch.js";

const STATES = { playing: "▶ Playing", stopped: "■ Stopped", lost: "✕ No clock" };
const BUTTONS = ["start", "stop", "panic"];

for (const name of BUTTONS) guard($(name), () => press(name));

export function showCutOff(isCutOff, why) {
  if (why || $("trouble").hidden) write($("trouble"), `✕ ${why ?? "Cut off. Trying again…"}`);
  $("trouble").hidden = !isCutOff;
  $("stage").inert = $("transport").inert = isCutOff;
}

export function update(status) {
  write($("bar"), status?.bar ?? "–");
  write($("state"), STATES[status?.state] ?? "Off");
  $("state").className = status?.state ?? "";
  $("start").classList.toggle("guarded", status?.state === "playing"); // it would go back to bar 1
  $("stop").classList.toggle("waiting", Boolean(status?.cues.some((cue) => cue.does === "stop")));
  for (const name of BUTTONS) $(name).disabled = !status;
}
