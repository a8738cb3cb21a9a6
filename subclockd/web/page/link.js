// The connection to the server, which mends itself.

import { toast } from "./dom.js";

const SILENCE_MS = 2500;
const RETRY_MS = 500;
const AWAKE_MS = 1200; // the server speaks every second
const JOB_MS = 30000;
const DRIFT = 0.001; // far more than two clocks can
const CUT_OFF = { error: "the page is cut off" };
const answers = new Map();
let socket;
let serial = 0;
let heardAt = 0;
let lead = -Infinity; // the server's clock less ours, by the quickest message
let reconnect;

const seconds = () => performance.now() / 1000;
export const serverTime = () => seconds() + lead;

function hear({ now, id, ...news }, onNews) {
  if (now) lead = Math.max(now - seconds(), lead - (DRIFT * (Date.now() - heardAt)) / 1000);
  heardAt = Date.now();
  if (news.error || news.warning) toast(news.error ?? news.warning, true);
  else if (news.notice) toast(news.notice);
  answers.get(id)?.(news);
  answers.delete(id);
  if ("status" in news) onNews(news);
}

async function whyCutOff() {
  const reply = await fetch("pages", { signal: AbortSignal.timeout(SILENCE_MS) }).catch(() => {});
  if ([403, 429].includes(reply?.status))
    return "The key has changed. Open the page's new address.";
  const pages = await reply?.json().catch(() => {});
  if (pages?.open >= pages?.most) return `${pages.open} pages are open already. Close one.`;
}

// `onCutOff` gets the cause, if that is known.
export function connect(onNews, onCutOff) {
  const own = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
  let timer = setTimeout(giveUp, SILENCE_MS);
  reconnect = () => {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    connect(onNews, onCutOff);
  };
  function giveUp() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    onCutOff();
    whyCutOff().then((why) => why && socket.readyState !== WebSocket.OPEN && onCutOff(why));
    timer = setTimeout(reconnect, RETRY_MS);
  }
  own.onclose = giveUp;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(giveUp, SILENCE_MS);
    hear(JSON.parse(data), onNews);
  };
  for (const answer of answers.values()) answer(CUT_OFF);
  answers.clear();
  [socket, lead] = [own, -Infinity];
}

// A phone that has slept has a dead connection, and timers that have stood still.
function wake() {
  if (!document.hidden && heardAt && Date.now() - heardAt > AWAKE_MS) reconnect();
}
document.addEventListener("visibilitychange", wake);
for (const name of ["online", "pageshow"]) addEventListener(name, wake);

// Each press says when it was made, as one that comes late is worse than none.
export function press(command, name = "", value = undefined, at = serverTime()) {
  if (socket.readyState !== WebSocket.OPEN) return Promise.resolve(CUT_OFF);
  socket.send(JSON.stringify([command, name, { value, at, id: ++serial }]));
  return new Promise((done) => answers.set(serial, done));
}

export async function request(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  try {
    const reply = await fetch(path, { ...options, signal: AbortSignal.timeout(JOB_MS) });
    return await reply.json();
  } catch {
    return CUT_OFF;
  }
}

export const job = (name, body = {}) => request(`jobs/${name}`, body);
