// One voice in one scene, shown large. A touch goes to the server with the draft, and the draft
// comes back changed. If a daemon is playing this piece, the server tells it what to play.

import * as dial from "./dial.js";
import { $, rebuild, write } from "./dom.js";
import { adopt, asEdited, draft, file, inTurn, isPlaying, onChange, setDraft } from "./file.js";
import { job } from "./link.js";
import * as notes from "./notes.js";
import * as rows from "./rows.js";
import { closeSheets, openSheet } from "./sheet.js";
import { clearComplaints, notify } from "./strip.js";
import { onlyOnce, onTap } from "./touch.js";

const RESEND_MS = 300;

/** @typedef {{ before: string, after: string, scene: string, isKept?: boolean, isTemporary?: boolean }} Change */

/** @type {Map<string, Change[]>} What has been done to each voice of the open file. */
const changes = new Map();
let changesAreOf = "";
/** @type {{ name: string, scene: string, isPinned: boolean, shown?: Server.Touched } | undefined} */
let voice;
/** @type {Server.Touch | undefined} The latest part of a drag, which has yet to be sent. */
let unsent;
/** @type {Server.Show | null} */
let playing;
/** @type {Server.Preview | null} */
let preview;
let resend = 0;
/** @type {(line: number) => void} */
let goToLine;

/** @type {(name: string) => Change[]} */
const changesOf = (name) => changes.get(name) ?? changes.set(name, []).get(name);

/** @type {(touched: Server.Touched) => void} */
function show(touched) {
  voice.shown = touched;
  dial.showVoice(touched.ring);
  rows.showRows(touched.ring.rows, !unsent);
  notes.showTune(touched.ring.tune);
  rebuild($("voice-scene"), touched.scenes, (name) => new Option(`Scene: ${name}`, name));
  $("voice-scene").hidden = !touched.scenes[1];
  $("voice-scene").value = touched.scene;
  $("undo").disabled = !changesOf(voice.name).length;
  $("keep-changes").disabled = !touched.unkept.length;
  write(
    $("kept-in"),
    touched.scenes[1] && touched.unkept[0] ? `in ${touched.unkept.join(", ")}` : "",
  );
  $("voice-parts").hidden = false;
}

/** @type {(own: NonNullable<typeof voice>, more?: Server.Asked) => Promise<Server.Touched | undefined>} */
async function ask(own, more = {}) {
  const asked = { ...asEdited(), saved: file.text, voice: own.name, scene: own.scene, ...more };
  const touched = await job("ring", asked);
  if (asked.name !== file.name || asked.text !== draft()) return;
  if (own === voice) showQuestion(touched.answer ? touched : undefined, more.touch);
  const complaint = touched.answer ? "" : (touched.error ?? touched.warning);
  if (complaint && (own === voice || more.touch)) notify(complaint, true);
  if (touched.error) return void (own === voice && own.shown && show(own.shown));
  if (own === voice) show(touched);
  setDraft(touched.text);
  return touched;
}

/** @type {(refusal?: Partial<Server.Refusal>, touch?: Server.Touch) => void} */
function showQuestion(refusal, touch) {
  if (!touch) return;
  $("asking").hidden = !refusal;
  write($("asked"), refusal?.error ?? "");
  write($("confirm"), refusal?.answer ?? "");
  $("confirm").onclick = () => {
    $("asking").hidden = true;
    send({ ...touch, is_confirmed: true });
  };
}

/** @type {(touch: Server.Touch, continues?: boolean) => void} A drag is one change, for Undo. */
function send(touch, continues = false) {
  const [own, scene] = [voice, voice.shown?.scene];
  own.isPinned = true;
  own.scene = scene ?? own.scene;
  if (continues && unsent) {
    Object.assign(unsent, touch, { by: (unsent.by ?? 0) + (touch.by ?? 0) });
    return;
  }
  unsent = touch;
  inTurn(async () => {
    if (unsent === touch) unsent = undefined;
    const [before, past, last] = [draft(), changesOf(own.name), own.shown];
    const run = last?.text === before && last.scene === scene ? last.run : null;
    const touched = await ask(own, { touch, run, scene });
    if (!touched) return;
    own.shown = touched;
    if (!touched.warning) clearComplaints();
    if (continues && past.at(-1)?.after === before) past.at(-1).after = touched.text;
    else if (touched.text !== before) {
      past.push({ before, after: touched.text, scene, isTemporary: playing?.is_temporary });
    }
    if (own === voice) show(touched);
  });
}

// Shows the voice again, and goes on with the run of taps if the draft is as they left it.
function refresh(own = voice) {
  inTurn(async () => {
    const last = own.shown;
    const touched = await ask(own);
    if (touched && last?.text === touched.text && last.scene === touched.scene) {
      touched.run = last.run;
    }
    if (!own.shown && own === voice) closeSheets();
  });
}

/** @type {(own: NonNullable<typeof voice>, undone?: Change) => Promise<void>} */
async function keep(own, undone) {
  const undo = undone && /** @type {[string, string]} */ ([undone.before, undone.after]);
  const kept = await job("keep-voice", { ...asEdited(), saved: file.text, voice: own.name, undo });
  if (kept.error) return notify(kept.error, true);
  for (const change of changesOf(own.name)) change.isKept = true;
  adopt({ name: file.name, text: kept.text, version: kept.version }, kept.draft);
  notify(kept.warning ?? (undone ? "Undone in the file too" : kept.notice), Boolean(kept.warning));
  own.isPinned = false;
  await ask(own);
}

/** @type {(own: NonNullable<typeof voice>) => Promise<void>} */
async function undo(own) {
  const last = changesOf(own.name).pop();
  if (!last) return;
  Object.assign(own, { scene: last.scene, isPinned: true });
  const touched = await ask(own, { undo: [last.before, last.after] });
  if (!touched) changesOf(own.name).push(last);
  else if (last.isKept && touched.unkept.length) await keep(own, last);
}

/**
 * The daemon has dropped some of a voice's changes, so the draft loses them too. Undo brings them back.
 * @type {(name: string, isDropped: (change: Change) => boolean) => void}
 */
function dropChanges(name, isDropped) {
  inTurn(async () => {
    const [past, before] = [changesOf(name), draft()];
    const dropped = past.filter((each) => !each.isKept && isDropped(each)).reverse();
    const own = { name, scene: "", isPinned: true };
    for (const each of dropped) {
      await ask({ ...own, scene: each.scene }, { undo: [each.before, each.after] });
      each.isTemporary = false;
    }
    if (draft() !== before) past.push({ before, after: draft(), scene: dropped[0].scene });
    if (voice?.name === name) await ask(voice);
  });
}

// The daemon plays the ring's voices as the draft has them, however the draft has changed.
function sendDrafts() {
  const names = new Set(isPlaying() ? [...(playing?.drafts ?? []), ...changes.keys()] : []);
  for (const name of names) {
    if (name !== voice?.name) refresh({ name, scene: "", isPinned: true });
  }
  if (voice) refresh();
}

/** @type {(name: string, scene?: string) => void} With no scene, it is the one that is playing. */
export function open(name, scene = "") {
  openSheet($("voice"), () => {
    voice = undefined;
  });
  const heard = isPlaying() ? playing?.scene : "";
  const isChosen = Boolean(scene) && scene !== "base";
  voice = { name, scene: isChosen ? scene : heard || scene, isPinned: isChosen };
  $("voice-parts").hidden = $("asking").hidden = true;
  $("undo").disabled = $("keep-changes").disabled = true;
  $("voice-listen").hidden = isPlaying() || $("edit").hidden;
  write($("voice-name"), name);
  notes.forgetChoice();
  followSound();
  refresh();
}

/** @type {(show: Server.Show | null) => void} */
export function update(show) {
  const before = playing;
  playing = show;
  for (const name of before && show && isPlaying() ? changes.keys() : []) {
    if (show.reverts[name] > (before.reverts[name] ?? 0)) dropChanges(name, () => true);
    else if (before.is_temporary && !show.is_temporary) dropChanges(name, (e) => e.isTemporary);
  }
  if (!voice || !show || !isPlaying()) return;
  const band = show.voices.map((each) => ({ ...each, isMuted: each.mute.is_lit }));
  dial.showBand(band, voice.name);
  // Until it is touched, the ring follows the song. After that it stays in its scene.
  if (!voice.isPinned && voice.scene !== show.scene) {
    voice.scene = show.scene;
    refresh();
  }
}

/** @type {(piece: Server.Preview | null) => void} */
export function showPreview(piece) {
  preview = piece;
  followSound();
}

/** @type {(seconds?: number) => void} */
export function followSound(seconds) {
  if (!voice || isPlaying() || !preview) return;
  const band = preview.voices.map((each) => ({
    ...each,
    isMuted: each.mute,
    playhead: seconds && (seconds / each.seconds) % 1,
  }));
  dial.showBand(band, voice.name);
}

/** @type {(go: typeof goToLine) => void} */
export function onLine(go) {
  goToLine = go;
}

dial.listen(send);
notes.listen(send);
rows.listen(send, (line) => goToLine(line));
onTap($("undo"), () => inTurn(undo.bind(null, voice)));
onTap(
  $("keep-changes"),
  onlyOnce(() => inTurn(keep.bind(null, voice, undefined))),
);
onTap($("decline"), () => $("asking").toggleAttribute("hidden", true));
$("voice-scene").addEventListener("change", () => {
  Object.assign(voice, { scene: $("voice-scene").value, isPinned: true });
  if (!isPlaying()) $("shown-scene").value = voice.scene;
  $("shown-scene").dispatchEvent(new Event("change"));
  refresh();
});
onChange(() => {
  if (changesAreOf !== file.name) {
    changes.clear();
    if (voice) closeSheets();
  }
  changesAreOf = file.name;
  clearTimeout(resend);
  resend = setTimeout(sendDrafts, RESEND_MS);
});
