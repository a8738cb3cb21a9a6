// The strip above every view. It shows the newest trouble or notice, with a count of the rest, and
// what is awaited. It keeps its height, so that no pad moves. A tap opens it fully.

import { $, make, write } from "./dom.js";

const NOTICE_MS = 4000;
const CURES = { "": "", start: "Start now", master: "Be the master", ports: "Choose a port" };

/** @type {(text: string, kind: string) => HTMLElement} */
function add(text, kind) {
  const line = make("p", { class: kind }, `${kind === "good" ? "✓" : "✕"} ${text}`);
  remove("p", (old) => old === line.textContent);
  $("notices").prepend(line);
  return line;
}

/** @type {(selector: string, isOver?: (text: string) => boolean) => void} */
function remove(selector, isOver = () => true) {
  for (const line of $("notices").querySelectorAll(selector)) {
    if (isOver(line.textContent)) line.remove();
  }
}

/** @type {(text: string, isBad?: boolean, stays?: boolean) => void} */
export function notify(text, isBad = false, stays = false) {
  remove(".good");
  const line = add(text, isBad ? "bad complaint" : "good");
  if (stays) line.addEventListener("click", () => line.remove());
  else setTimeout(() => line.remove(), NOTICE_MS + 30 * text.length);
}

// Something has just worked, so the complaints before it no longer hold.
export const clearComplaints = () => remove(".complaint");

/** @type {(troubles: string[], kind: string) => void} Each is there for as long as its cause. */
function showTroubles(troubles, kind) {
  remove(`.${kind}`, (text) => !troubles.includes(text.slice(2)));
  const shown = [...$("notices").children].map((line) => line.textContent.slice(2));
  for (const text of troubles) if (!shown.includes(text)) add(text, `bad trouble ${kind}`);
}

/** @type {(why?: string) => void} */
export function showCutOff(why) {
  if (why || !$("stage").inert) showTroubles([why ?? "Cut off. Trying again…"], "cut");
  $("stage").inert = $("transport").inert = $("voice-parts").inert = true;
}

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  remove(".cut");
  $("stage").inert = $("transport").inert = $("voice-parts").inert = false;
  showTroubles(show?.troubles ?? [], "daemons");
  write($("awaited"), show?.awaited?.words ?? "");
  write($("health"), show?.health ?? "");
  $("cure").value = show?.awaited?.cure ?? "";
  write($("cure"), CURES[show?.awaited?.cure ?? ""]);
}

new MutationObserver(() => {
  const others = $("notices").childElementCount - 1;
  write($("others-count"), others > 0 ? `+${others}` : "");
}).observe($("notices"), { childList: true });
$("words").addEventListener("click", () => $("strip").classList.toggle("whole"));
