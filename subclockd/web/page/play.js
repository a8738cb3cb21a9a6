// The Play view.

import { $, make, rebuild, write } from "./dom.js";
import { guard, whileDown } from "./holding.js";
import { press } from "./link.js";
import { colour, ring, setRing, turnRing } from "./ring.js";

const RENEW_MS = 250; // the daemon lets go of a fill that is not asked for again
const STATES = { playing: "▶ Playing", stopped: "■ Stopped", lost: "✕ Clock lost" };

for (const name of ["start", "stop", "panic"]) guard($(name), () => press(name));
whileDown(
  $("tap"),
  () => press("tap"),
  () => {},
);
$("keep").addEventListener("click", () => press("save"));

function pad(label, onClick) {
  const button = make("button", { type: "button" }, label);
  if (onClick) button.addEventListener("click", onClick);
  return button;
}

function fillPads(name) {
  const [held, cued] = [pad(name), pad("Cue", () => press("fire", name))];
  cued.setAttribute("aria-label", `Cue ${name}`);
  let timer;
  const hold = () => (held.isConnected ? press("hold", name) : clearInterval(timer));
  function begin() {
    hold();
    timer = setInterval(hold, RENEW_MS);
  }
  whileDown(held, begin, () => {
    clearInterval(timer);
    press("release", name);
  });
  return make("div", { class: "fill" }, held, cued);
}

function voicePad(name, number) {
  const button = pad(name, () => press(button.ariaPressed === "true" ? "unmute" : "mute", name));
  button.className = colour(number);
  button.setAttribute("aria-label", `Mute ${name}`);
  button.prepend(ring());
  return button;
}

function light(button, isOn, isWaiting) {
  button.setAttribute("aria-pressed", isOn);
  button.classList.toggle("waiting", isWaiting);
}

function showPads(id, items, build, update) {
  $(id).parentNode.hidden = !items.length;
  rebuild($(id), items, build);
  for (const [n, item] of items.entries()) update($(id).children[n], item);
}

function health(status) {
  const words = [];
  if (status.master) words.push("on its own clock");
  else if (status.link_peers !== null && !status.clock_kind) words.push("Link");
  else if (!status.clock) words.push("no clock");
  else if (status.clock_kind) words.push(`${status.clock_kind} clock`);
  if (status.jitter_ms && !status.master) words.push(`jitter ${status.jitter_ms.toFixed(1)} ms`);
  if (status.link_peers !== null) words.push(`peers: ${status.link_peers}`);
  if (status.dropped) words.push(`notes dropped: ${status.dropped}`);
  return words.join(" · ");
}

function showPlace(status) {
  const file = (status.piece ?? status).file.split("/").pop();
  write($("title"), status.title || file);
  write($("bar"), status.bar);
  write($("bpm"), status.clock || status.master ? status.bpm.toFixed(1) : "–");
  write($("state"), STATES[status.state]);
  write($("health"), health(status));
  $("state").className = status.state;
  const beats = Array.from({ length: Number.parseInt(status.time, 10) }, (_, n) => n + 1);
  rebuild($("beats"), beats, () => make("i"));
  $("beats").setAttribute("aria-label", `Beat ${status.beat} of ${status.time}`);
  for (const n of beats) $("beats").children[n - 1].classList.toggle("now", n === status.beat);
  const missing = status.ports.filter((port) => !port.connected).map((p) => p.port ?? p.name);
  $("missing").hidden = !missing.length;
  write($("missing"), `✕ Not plugged in: ${missing.join(", ")}`);
}

function showVoices({ voices, state }) {
  rebuild(
    $("voices"),
    voices.map((voice) => voice.name),
    voicePad,
  );
  for (const [n, voice] of voices.entries()) {
    const button = $("voices").children[n];
    button.setAttribute("aria-pressed", voice.mute);
    const label = voice.mute ? "muted" : voice.resting ? "rests" : (voice.steps ?? "clip");
    setRing(button, voice.hits ?? [], label);
    turnRing(button, state === "playing" ? voice.playhead : undefined);
  }
}

export function update(status, problem) {
  $("no-daemon").hidden = Boolean(status);
  $("stage").hidden = !status;
  write($("no-daemon"), `Nothing is playing: ${problem}.`);
  if (!status) return;
  showPlace(status);
  showVoices(status);
  $("start").classList.toggle("guarded", status.state === "playing"); // it would go back to bar 1
  showPads(
    "scenes",
    status.scenes,
    (name) => pad(name, () => press("scene", name)),
    (button, name) => light(button, name === status.scene, name === status.next_scene),
  );
  showPads("fills", status.all_fills, fillPads, (pads, name) =>
    light(pads.firstChild, status.fills.includes(name), status.next_fills.includes(name)),
  );
  showPads(
    "pieces",
    status.pieces,
    ({ title, file }) => pad(title || file, () => press("piece", file)),
    (button, { number }) =>
      light(button, number === status.piece?.number, number === status.next_piece?.number),
  );
}
