// The connection to the server, which mends itself.

import { toast } from "./dom.js";

const SILENCE_MS = 2500;
const RETRY_MS = 500;
const JOB_MS = 30000;
let socket;

// `onNews` gets null when the page is cut off.
export function connect(onNews) {
  const own = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
  let timer = setTimeout(giveUp, SILENCE_MS);
  function giveUp() {
    clearTimeout(timer);
    own.onclose = own.onmessage = null;
    own.close();
    onNews(null);
    setTimeout(connect, RETRY_MS, onNews);
  }
  own.onclose = giveUp;
  own.onmessage = ({ data }) => {
    clearTimeout(timer);
    timer = setTimeout(giveUp, SILENCE_MS);
    const news = JSON.parse(data);
    if (news.error || news.notice) toast(news.error ?? news.notice, Boolean(news.error));
    else if ("status" in news) onNews(news);
  };
  socket = own;
}

// Nothing is kept for later: a press that came late would be worse than none.
export function press(command, name = "") {
  if (socket.readyState === WebSocket.OPEN) socket.send(JSON.stringify([command, name]));
}

export async function request(path, body) {
  const options = body ? { method: "POST", body: JSON.stringify(body) } : {};
  try {
    const reply = await fetch(path, { ...options, signal: AbortSignal.timeout(JOB_MS) });
    return await reply.json();
  } catch {
    return { error: "the page is cut off" };
  }
}

export const job = (name, body = {}) => request(`jobs/${name}`, body);
