// The Play view.

import { stayAwake } from "./awake.js";
import { $, make, rebuild, write } from "./dom.js";
import { press } from "./link.js";
import { colour, ring, setRing, turnRing } from "./ring.js";
import { onTap, whileDown } from "./touch.js";
import * as voice from "./voice.js";

const RENEW_MS = 250; // the daemon lets go of a fill that is not asked for again
const CUES = { set: "", scene: "", piece: "", fire: "", hold: "", record: "recorded" };

whileDown($("tap"), () => press("tap"));
onTap($("keep"), () => press("save"));
onTap($("slower"), () => press("turn", "clock.bpm", -1));
onTap($("faster"), () => press("turn", "clock.bpm", 1));
$("troubles").addEventListener("click", () => $("troubles").classList.toggle("whole"));

function pad(label, act, name = label) {
  const button = make("button", { type: "button", "aria-label": name }, make("span", {}, label));
  return act ? onTap(button, act) : button;
}

function fillPads(name) {
  const held = pad(name);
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
  return make(
    "div",
    { class: "fill" },
    held,
    pad("Cue", () => press("fire", name), `Cue ${name}`),
  );
}

function voicePads(name, number) {
  const mute = pad(
    name,
    () => press(mute.ariaPressed === "true" ? "unmute" : "mute", name),
    `Mute ${name}`,
  );
  const solo = pad("Solo", () => press("solo", name), `Solo ${name}`);
  const open = pad("Open", () => voice.open(name, true), `Open ${name}`);
  mute.prepend(ring());
  return make("div", { class: `voice ${colour(number)}` }, mute, solo, open);
}

function light(button, isOn, isWaiting) {
  button.setAttribute("aria-pressed", isOn);
  button.classList.toggle("waiting", isWaiting);
}

function showPads(id, items, build, update) {
  $(id).parentNode.hidden = !items.length;
  rebuild($(id), items, build);
  for (const [n, item] of items.entries()) update($(id).children[n], item, n);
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

function waiting({ cues, recording_voices }) {
  const words = ({ does, names, bar }) =>
    [CUES[does] ?? does, names.join(", "), `(bar ${bar})`].filter(Boolean).join(" ");
  const all = [...recording_voices.map((name) => `● recording ${name}`), ...cues.map(words)];
  return (cues.length ? "Next: " : "") + all.join(" · ");
}

function showPlace(status) {
  write($("title"), status.title || (status.piece ?? status).file.split("/").pop());
  write($("bpm"), status.clock || status.master ? status.bpm.toFixed(1) : "–");
  write($("health"), waiting(status) || health(status));
  $("health").classList.toggle("cued", Boolean(waiting(status)));
  $("slower").disabled = $("faster").disabled = !status.master;
  const beats = Array.from({ length: Number.parseInt(status.time, 10) }, (_, n) => n + 1);
  rebuild($("beats"), beats, () => make("i"));
  $("beats").setAttribute("aria-label", `Beat ${status.beat} of ${status.time}`);
  for (const n of beats) $("beats").children[n - 1].classList.toggle("now", n === status.beat);
  const missing = status.ports.filter((port) => !port.connected).map((p) => p.port ?? p.name);
  const troubles = [
    ...status.troubles,
    ...(missing.length ? [`Not plugged in: ${missing.join(", ")}`] : []),
  ];
  $("troubles").hidden = !troubles.length;
  write($("troubles"), troubles.map((each) => `✕ ${each}`).join("\n"));
}

function showVoice({ children: [mute, solo, open] }, own, status) {
  const isCued = (does, name) =>
    status.cues.some((cue) => cue.does === does && cue.names.includes(name));
  light(mute, own.mute, isCued("set", `${own.name}.mute`));
  light(solo, status.solo.includes(own.name), isCued("solo", own.name));
  open.classList.toggle("waiting", isCued("record", `${own.name}.notes`));
  setRing(mute, own.hits ?? [], own.mute ? "muted" : own.resting ? "rests" : (own.steps ?? "clip"));
  turnRing(mute, status.state === "playing" ? own.playhead : undefined);
}

export function update(status, problem) {
  $("no-daemon").hidden = Boolean(status);
  $("stage").hidden = !status;
  write($("no-daemon"), `Nothing is playing: ${problem}. In Edit, tap Play this piece.`);
  if (!status) return;
  showPlace(status);
  showPads(
    "pieces",
    status.pieces,
    ({ title, file, number }) => pad(title || file, () => press("piece", String(number))),
    (button, { number }) =>
      light(button, number === status.piece?.number, number === status.next_piece?.number),
  );
  showPads(
    "scenes",
    status.scenes,
    (name) => pad(name, () => press("scene", name)),
    (button, name) => light(button, name === status.scene, name === status.next_scene),
  );
  showPads("fills", status.all_fills, fillPads, (pads, name) =>
    light(pads.firstChild, status.fills.includes(name), status.next_fills.includes(name)),
  );
  const names = status.voices.map((each) => each.name);
  showPads("voices", names, voicePads, (pads, _, n) => showVoice(pads, status.voices[n], status));
}

export const enter = () => stayAwake(true);
export const leave = () => stayAwake(false);
