// The strip above every view: trouble, what is awaited, and notices. It keeps its height, so that
// nothing is covered and no pad moves. A tap opens it fully.

import { $, make, write } from "./dom.js";

const NOTICE_MS = 4000;
const MOST_NOTICES = 2;

/**
 * A notice that `stays` is there until it is tapped, or until the same press succeeds.
 * @type {(text: string, isBad?: boolean, stays?: boolean) => void}
 */
export function notify(text, isBad = false, stays = false) {
  const line = make("p", { class: isBad ? "bad" : "good" }, `${isBad ? "✕" : "✓"} ${text}`);
  for (const old of [...$("notices").children]) {
    if (old.textContent === line.textContent) old.remove();
  }
  $("notices").prepend(line);
  $("notices").children[MOST_NOTICES]?.remove();
  if (stays) line.addEventListener("click", () => line.remove());
  else setTimeout(() => line.remove(), NOTICE_MS + 30 * text.length);
}

// Something has just worked, so the complaints before it no longer hold.
export function clearComplaints() {
  for (const line of $("notices").querySelectorAll(".bad")) line.remove();
}

/** @type {(isCutOff: boolean, why?: string) => void} */
export function showCutOff(isCutOff, why) {
  if (why || $("trouble").hidden) write($("trouble"), `✕ ${why ?? "Cut off. Trying again…"}`);
  $("trouble").hidden = !isCutOff;
  $("stage").inert = $("transport").inert = isCutOff;
}

const CURES = { "": "", start: "Start now", master: "Be the master", ports: "Choose a port" };

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  write($("troubles"), show?.troubles.map((each) => `✕ ${each}`).join("\n") ?? "");
  write($("awaited"), show?.awaited?.words ?? "");
  write($("health"), show?.health ?? "");
  $("cure").value = show?.awaited?.cure ?? "";
  write($("cure"), CURES[show?.awaited?.cure ?? ""]);
}

$("words").addEventListener("click", () => $("strip").classList.toggle("whole"));
