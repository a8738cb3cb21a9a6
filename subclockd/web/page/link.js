// The connection to the server, which mends itself.

import { clearComplaints, notify } from "./strip.js";

const SILENCE_MS = 2500;
const RETRY_MS = 500;
const AWAKE_MS = 1200; // The server speaks every second.
const JOB_MS = 45000;
const DRIFT = 0.001; // This is far more than two clocks can drift.
const CUT_OFF = { error: "the page is cut off" };

/** @type {Map<number, { words: string, done: () => void }>} */
const unanswered = new Map();
/** @type {WebSocket} */
let socket;
/** @type {() => void} */
let reconnect;
let serial = 0;
let heardAt = 0;
let lead = -Infinity; // The server's clock less ours, going by the quickest message.

/** @type {(words: string) => void} */
function reportLost(words) {
  if (words) notify(`"${words}" was lost, as the page was cut off. Press it again.`, true, true);
}

function loseTheUnanswered() {
  for (const { words, done } of unanswered.values()) {
    reportLost(words);
    done();
  }
  unanswered.clear();
}

/** @type {(message: Server.News & Server.Answer & { now?: number }, onNews: (news: Server.News) => void) => void} */
function receive(message, onNews) {
  const { now, id, error, warning, notice } = message;
  const drift = (DRIFT * (Date.now() - heardAt)) / 1000;
  if (now) lead = Math.max(now - performance.now() / 1000, lead - drift);
  heardAt = Date.now();
  const press = unanswered.get(id);
  if (press?.words && (error || warning)) notify(error ?? warning, true);
  else if (press?.words && !press.words.startsWith("release")) clearComplaints();
  if (notice) notify(notice);
  press?.done();
  unanswered.delete(id);
  if ("show" in message) onNews(message);
}

async function whyCutOff() {
  try {
    const reply = await fetch("pages", { signal: AbortSignal.timeout(SILENCE_MS) });
    if ([403, 429].includes(reply.status))
      return "The key has changed. Open the page's new address.";
    const { open, most } = await reply.json();
    if (open >= most) return `${open} pages are open already. Close one.`;
  } catch {}
}

/**
 * `onCutOff` gets the cause, if that is known.
 * @type {(onNews: (news: Server.News) => void, onCutOff: (why?: string) => void) => void}
 */
export function connect(onNews, onCutOff) {
  const own = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
  let timer = setTimeout(giveUp, SILENCE_MS);
  function close() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    loseTheUnanswered();
  }
  function giveUp() {
    close();
    onCutOff();
    whyCutOff().then((why) => why && socket.readyState !== WebSocket.OPEN && onCutOff(why));
    timer = setTimeout(reconnect, RETRY_MS);
  }
  reconnect = () => {
    close();
    connect(onNews, onCutOff);
  };
  own.onclose = giveUp;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(giveUp, SILENCE_MS);
    receive(JSON.parse(data), onNews);
  };
  [socket, lead] = [own, -Infinity];
}

// A phone that has slept has a dead connection, and timers that have stood still.
function wake() {
  if (!document.hidden && heardAt && Date.now() - heardAt > AWAKE_MS) reconnect();
}
document.addEventListener("visibilitychange", wake);
for (const name of ["online", "pageshow"]) addEventListener(name, wake);

/**
 * Each press says when the finger `fell`, as one that comes late is worse than none.
 * A quiet one is not a finger's, so its loss is not reported.
 * @type {(command: string, name?: string, more?: { value?: number | string, fell?: number, isQuiet?: boolean }) => Promise<void>}
 */
export async function press(command, name = "", { value, fell = performance.now(), isQuiet } = {}) {
  const words = isQuiet ? "" : `${command} ${name}`.trim();
  if (socket.readyState !== WebSocket.OPEN || lead === -Infinity) return reportLost(words);
  socket.send(JSON.stringify([command, name, { value, at: fell / 1000 + lead, id: ++serial }]));
  return new Promise((done) => unanswered.set(serial, { words, done }));
}

/** @type {(path: string, options?: RequestInit) => Promise<any>} */
async function request(path, options) {
  try {
    return await (await fetch(path, { ...options, signal: AbortSignal.timeout(JOB_MS) })).json();
  } catch {
    return CUT_OFF;
  }
}

/** @type {() => Promise<Server.RackReport & Partial<Server.Refusal>>} */
export const rackReport = () => request("rack");

/** @type {<K extends keyof Server.Jobs>(name: K, body?: Server.Asked) => Promise<Server.Jobs[K] & Partial<Server.Refusal>>} */
export const job = (name, body = {}) =>
  request(`jobs/${name}`, { method: "POST", body: JSON.stringify(body) });
