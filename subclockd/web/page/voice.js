// One voice in one scene, shown large. The server applies each touch to the draft, and tells the
// daemon what to play.

import * as dial from "./dial.js";
import { $, rebuild, write } from "./dom.js";
import { change, file, folder, inTurn, isPlaying, onChange } from "./file.js";
import { look } from "./link.js";
import * as notes from "./notes.js";
import * as rows from "./rows.js";
import { closeSheets, openSheet } from "./sheet.js";
import { notify } from "./strip.js";
import { onlyOnce, onTap } from "./touch.js";

// It follows the music's scene until it is pinned. `shownFor` is all that it was last drawn from.
let voice = { file: "", name: "", scene: "", isPinned: false, shownFor: "" };
/** @type {Server.Touch | undefined} The latest part of a drag, which has yet to be sent. */
let unsent;
/** @type {Server.Show | null} */
let playing = null;
/** @type {Server.Preview | null} */
let preview = null;
let timer = 0;

const sources = (show = playing) => [file.version, voice.scene, show?.scene, show?.by_hand].join();

/** @type {(own: typeof voice, touched: Server.Touched) => void} */
function show(own, { ring, scene, scenes, unkept, can_undo, is_unheard }) {
  if (own !== voice) return;
  dial.showVoice(ring);
  rows.showRows(ring.rows, !unsent);
  notes.showTune(ring.tune);
  rebuild($("voice-scene"), scenes, (name) => new Option(`Scene: ${name}`, name));
  $("voice-scene").hidden = !scenes[1];
  $("voice-scene").value = scene;
  $("undo").disabled = !can_undo;
  $("keep-changes").disabled = !unkept.length;
  write($("kept-in"), scenes[1] && unkept[0] ? `in ${unkept.join(", ")}` : "");
  $("hear").hidden = !is_unheard;
  $("voice-parts").hidden = false;
}

function refresh() {
  // It waits for a moment, as a touch's own answer is about to show what has changed.
  if (timer) return;
  timer = setTimeout(inTurn, 0, async () => {
    const own = voice;
    timer = 0;
    if (!own.name || own.shownFor === sources()) return;
    own.shownFor = sources();
    const touched = await look("ring", { name: own.file, voice: own.name, scene: own.scene });
    if (!touched.error) return show(own, touched);
    notify(touched.error, true);
    if (own === voice && $("voice-parts").hidden) closeSheets();
  });
}

/** @type {(name: "touch" | "undo" | "keep", more?: Server.Asked) => Promise<void>} */
async function act(name, more = {}) {
  const [own, before] = [voice, playing];
  Object.assign(own, { scene: $("voice-scene").value, isPinned: true });
  const asked = { name: own.file, voice: own.name, scene: own.scene, ...more };
  const touched = await change(name, asked);
  $("asking").hidden = !touched.answer || own !== voice;
  write($("asked"), touched.error ?? "");
  write($("confirm"), touched.answer ?? "");
  $("confirm").onclick = () => more.touch && send({ ...more.touch, is_confirmed: true });
  if (touched.notice && !touched.warning) notify(touched.notice);
  if (touched.error || !touched.ring) {
    own.shownFor = "";
    return refresh();
  }
  own.scene = touched.scene;
  own.isPinned = name !== "keep" || own.scene !== playing?.scene;
  own.shownFor = touched.file?.version === file.version ? sources(before) : "";
  show(own, touched);
}

/** @type {(touch: Server.Touch, continues?: boolean) => void} A drag is one change, for Undo. */
function send(touch, continues = false) {
  if (continues && unsent) {
    Object.assign(unsent, touch, { by: (unsent.by ?? 0) + (touch.by ?? 0) });
    return;
  }
  unsent = touch;
  inTurn(() => {
    if (unsent === touch) unsent = undefined;
  });
  act("touch", { touch, continues });
}

/** @type {(name: string, scene?: string) => void} With no scene, it is the one that is playing. */
export function open(name, scene = "") {
  openSheet($("voice"), () => {
    voice = { ...voice, name: "" };
    $("no-file").after($("conflict"));
  });
  const isPinned = Boolean(scene) && scene !== "base";
  voice = { file: file.name, name, scene, isPinned, shownFor: "" };
  $("asking").before($("conflict"));
  $("voice-parts").hidden = $("asking").hidden = true;
  $("undo").disabled = $("keep-changes").disabled = true;
  write($("voice-name"), name);
  notes.choose(0, 0);
  followSound();
  update(playing);
}

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  playing = show;
  if (!voice.name) return;
  if (voice.file !== file.name) return closeSheets();
  $("voice-listen").hidden = isPlaying();
  write($("elsewhere"), folder.playing && !isPlaying() ? `${folder.playing} is playing.` : "");
  if (show && isPlaying()) {
    const band = show.voices.map((each) => ({ ...each, mute: each.mute.is_lit }));
    dial.showBand(band, voice.name);
    if (!voice.isPinned) voice.scene = show.scene;
  }
  if (voice.shownFor !== sources()) refresh();
}

/** @type {(piece: Server.Preview | null) => void} */
export function showPreview(piece) {
  preview = piece;
  followSound();
}

/** @type {(seconds?: number) => void} */
export function followSound(seconds) {
  if (!voice.name || isPlaying() || !preview) return;
  const band = preview.voices.map((v) => ({
    ...v,
    playhead: seconds && (seconds / v.seconds) % 1,
  }));
  dial.showBand(band, voice.name);
}

dial.listen(send);
notes.listen(send);
rows.listen(send);
onTap($("undo"), () => act("undo"));
onTap($("hear"), () => act("touch"));
onTap(
  $("keep-changes"),
  onlyOnce(() => act("keep")),
);
onTap($("decline"), () => $("asking").toggleAttribute("hidden", true));
$("voice-scene").addEventListener("change", () => {
  Object.assign(voice, { scene: $("voice-scene").value, isPinned: true });
  if (!isPlaying()) $("shown-scene").value = voice.scene;
  $("shown-scene").dispatchEvent(new Event("change"));
  refresh();
});
onChange(() => update(playing));
