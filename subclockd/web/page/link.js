// The connection to the server, which mends itself.

import { clearComplaints, notify } from "./strip.js";

const SILENCE_MS = 2500;
const RETRY_MS = 500;
const AWAKE_MS = 1200; // The server speaks every second.
const JOB_MS = 45000;
const DRIFT = 0.001; // This is far more than two clocks can drift.
const FATES = {
  lost: "was lost, as the page was cut off. Try it again.",
  unknown: "may or may not have been done, as the page's server has been restarted.",
};

/** @typedef {Partial<Server.Refusal> & { file?: Server.File, fate?: keyof typeof FATES }} Reply */

/** @type {Map<string, (reply: any) => void>} What has been sent and not answered, by its id. */
const unanswered = new Map();
/** @type {WebSocket} */
let socket;
/** @type {() => void} */
let reconnect;
let heardAt = 0;
let lead = -Infinity; // The server's clock less ours, going by the quickest message.

const isConnected = () => socket.readyState === WebSocket.OPEN && lead > -Infinity;

/** @type {(path: string, body?: object, patience?: number) => Promise<any>} Null means no answer. */
const request = (path, body, patience = JOB_MS) =>
  fetch(path, {
    method: body ? "POST" : "GET",
    body: JSON.stringify(body),
    signal: AbortSignal.timeout(patience),
  })
    .then((reply) => ([403, 429].includes(reply.status) ? { is_refused: true } : reply.json()))
    .catch(() => null);

/** @type {(id: string, reply: object) => void} */
function settle(id, reply) {
  unanswered.get(id)?.(reply);
  unanswered.delete(id);
}

/** @type {(id: string) => Promise<void>} Asks what became of something, until the server says. */
async function askOutcome(id) {
  while (unanswered.has(id)) {
    const reply = await request(`outcomes/${id}`, {}, SILENCE_MS);
    if (reply && !reply.is_refused) settle(id, reply);
    else await new Promise((done) => setTimeout(done, RETRY_MS));
  }
}

/** @type {(words: string, send: (id: string) => void) => Promise<any>} */
async function sendOnce(words, send) {
  const id = `${performance.now() / 1000 + lead} ${Math.random()}`;
  /** @type {Reply} */
  const reply = await new Promise((done) => {
    if (!isConnected()) return done({ fate: "lost" });
    unanswered.set(id, done);
    send(id);
  });
  return reply.fate ? { ...reply, error: `${words} ${FATES[reply.fate]}` } : reply;
}

/** @type {(onNews: (news: Server.News) => void, onCutOff: (why?: string) => void) => void} */
export function connect(onNews, onCutOff) {
  const own = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
  let timer = setTimeout(giveUp, SILENCE_MS);
  function close() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    if (lead > -Infinity) for (const id of unanswered.keys()) askOutcome(id);
    lead = -Infinity;
  }
  async function giveUp() {
    close();
    onCutOff();
    timer = setTimeout(reconnect, RETRY_MS);
    const pages = await request("pages", undefined, SILENCE_MS);
    if (!pages || isConnected()) return;
    if (pages.is_refused) onCutOff("The key has changed. Open the page's new address.");
    else if (pages.open >= pages.most) onCutOff(`${pages.open} pages are open already. Close one.`);
  }
  reconnect = () => {
    close();
    connect(onNews, onCutOff);
  };
  own.onclose = giveUp;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(giveUp, SILENCE_MS);
    const [message, drift] = [JSON.parse(data), (DRIFT * (Date.now() - heardAt)) / 1000];
    if (message.now) lead = Math.max(message.now - performance.now() / 1000, lead - drift);
    heardAt = Date.now();
    if ("show" in message) onNews(message);
    else settle(message.id, message);
  };
  socket = own;
}

// A phone that has slept has a dead connection, and timers that have stood still.
function wake() {
  if (!document.hidden && heardAt && Date.now() - heardAt > AWAKE_MS) reconnect();
}
document.addEventListener("visibilitychange", wake);
for (const name of ["online", "pageshow"]) addEventListener(name, wake);

/** @type {(command: string, name: string, more: object, fell?: number) => void} */
export function send(command, name, more, fell = performance.now()) {
  // Each press says when the finger fell, as one that comes late is worse than none.
  if (isConnected())
    socket.send(JSON.stringify([command, name, { ...more, at: fell / 1000 + lead }]));
}

/** @type {(words: string, command: string, name?: string, value?: number | string, fell?: number) => Promise<void>} */
export async function press(words, command, name = "", value = undefined, fell = undefined) {
  /** @type {Server.Answer} */
  const reply = await sendOnce(`"${words}"`, (id) => send(command, name, { value, id }, fell));
  const complaint = reply.error ?? reply.warning;
  if (complaint) notify(complaint, true, "fate" in reply);
  else clearComplaints();
  if (reply.notice) notify(reply.notice);
}

/** @type {() => Promise<Server.RackReport | null>} */
export const rackReport = () => request("rack");

/** @typedef {<K extends keyof Server.Jobs>(name: K, body?: Server.Asked) => Promise<Server.Jobs[K] & Reply>} Job */

/** @type {Job} A job that only reads. */
export const look = async (name, body = {}) =>
  (await request(`jobs/${name}`, body)) ?? { error: "the page is cut off", fate: "lost" };

/** @type {Job} A job that changes something. It is done at most once. */
export const job = (name, body = {}) =>
  sendOnce("That", async (id) => {
    const reply = await request(`jobs/${name}`, { ...body, id });
    if (reply) settle(id, reply);
    else askOutcome(id);
  });
