// The file that is open. The server holds its one draft, and the editor's text is a view of that.

import { $, write } from "./dom.js";
import { job, look } from "./link.js";
import { clearComplaints, notify } from "./strip.js";

export const file = { name: "", text: "", version: "", is_unsaved: false, conflict: "" };
export const folder = { names: [""], unsaved: [""], playing: "" };

/** @type {(() => void)[]} */
const listeners = [];
/** @type {string | undefined} The open file's version, as the latest news has it. */
let latest = "";
/** @type {Promise<unknown>} */
let queue = Promise.resolve();
let isCutShort = false; // The last typing was lost, so it is sent again when there is news.

/** @type {(listener: () => void) => void} */
export const onChange = (listener) => void listeners.push(listener);
export const isPlaying = () => Boolean(file.name) && file.name === folder.playing;
const hasUnsent = () => $("text").value !== file.text;

/**
 * Jobs run one at a time, in the order in which they were asked for, and after any typing.
 * @type {<T>(work: (untyped?: string) => T | Promise<T>) => Promise<T>}
 */
export function inTurn(work) {
  const result = queue.then(sendTyping).then(work);
  queue = result.catch(reportError);
  return result;
}

/** @type {(next?: Server.File) => void} What has been typed meanwhile is joined to it later. */
export function adopt(next) {
  if (!next || hasUnsent()) return;
  const { selectionStart, value } = $("text");
  if (value !== next.text) {
    const isAbove = value.slice(0, selectionStart) === next.text.slice(0, selectionStart);
    const caret = selectionStart + (isAbove ? 0 : next.text.length - value.length);
    $("text").value = next.text;
    $("text").setSelectionRange(caret, caret);
  }
  const isNew = next.version !== file.version || next.name !== file.name;
  Object.assign(file, next, { text: $("text").value });
  if (isNew) announce();
}

function announce() {
  document.body.classList.toggle("unsaved", file.is_unsaved);
  $("conflict").hidden = !file.conflict;
  write($("clash"), file.conflict);
  for (const listener of listeners) listener();
}

// Returns why the typing could not be sent, if it could not.
async function sendTyping() {
  if (!hasUnsent()) return;
  const asked = { name: file.name, was: file.text, text: $("text").value };
  let done = await job("type", asked);
  if (done.answer) {
    const prefer = confirm(`${done.error} ${done.answer}`) ? "mine" : "theirs";
    done = await job("type", { ...asked, prefer });
  }
  if (done.error && !done.fate) notify(done.error, true);
  isCutShort = Boolean(done.fate);
  if (done.error) return done.error;
  file.text = asked.text;
  adopt(done.file);
}

/** @type {(name?: string) => Promise<void>} */
async function load(name) {
  let found = await look("open", { name });
  if (found.error && !found.fate && name) {
    notify(found.error, true);
    found = await look("open");
  }
  if (found.error) return;
  Object.assign(folder, { names: found.names, unsaved: found.unsaved });
  adopt(found.file);
  announce();
}

/** @type {(name?: string) => Promise<void>} */
export const open = (name) => inTurn(() => load(name));

/** @type {(news: Server.News) => void} The open file is the one that plays, unless it has a draft. */
export function follow({ playing, versions }) {
  const [isOther, version] = [(playing ?? "") !== folder.playing, versions[file.name]];
  if (!isOther && version === latest && !(isCutShort && hasUnsent())) return;
  [folder.playing, latest] = [playing ?? "", version];
  inTurn(() => {
    if (isOther && playing && file.name && !file.is_unsaved) return load(playing);
    if (isOther || latest !== file.version) return load(file.name || undefined);
  });
}

// Opens the piece that is playing, and says whether it is open.
export async function openPlaying() {
  if (!folder.playing) notify("The piece that is playing is outside the page's folder.", true);
  else if (!isPlaying()) await open(folder.playing);
  return isPlaying();
}

/** @type {import("./link.js").Job} Does a job on the open file, and reports any trouble. */
export const change = (name, body = {}) =>
  inTurn(async (error) => {
    if (error) return /** @type {any} */ ({ error });
    let done = await job(name, { name: file.name || null, ...body });
    if (done.answer && !body.touch && confirm(`${done.error} ${done.answer}`)) {
      done = await job(name, { name: file.name, ...body, is_confirmed: true });
    }
    const complaint = done.error ?? ("warning" in done && done.warning);
    if (complaint && !done.answer) notify(String(complaint), true, Boolean(done.fate));
    else clearComplaints();
    if (done.file?.name === file.name) adopt(done.file);
    return done;
  });

$("text").addEventListener("input", () => inTurn(() => {}));
for (const prefer of /** @type {const} */ (["mine", "theirs"])) {
  $(prefer).addEventListener("click", () => change("resolve", { prefer }));
}
addEventListener("beforeunload", (event) => hasUnsent() && event.preventDefault());
