// Keeps the screen on. Plain HTTP has no wake lock, so there a tiny silent video plays.

import { make } from "./dom.js";

let isWanted = false;
let lock;
let video;

function startVideo() {
  if (!video) {
    const canvas = make("canvas", { width: 2, height: 2 });
    const paint = () => canvas.getContext("2d").fillRect(0, 0, 2, 2);
    paint();
    setInterval(paint, 1000);
    video = make("video", { id: "awake", playsinline: "", "aria-hidden": true });
    Object.assign(video, { muted: true, srcObject: canvas.captureStream?.() });
    document.body.append(video);
  }
  video.play().catch(() => {}); // it is tried again at the next touch
}

async function renew() {
  if (!isWanted || document.hidden || lock?.released === false) return;
  try {
    lock = await navigator.wakeLock.request("screen");
  } catch {
    startVideo();
  }
}

export function stayAwake(on) {
  isWanted = on;
  if (on) return renew();
  lock?.release();
  video?.pause();
}

for (const name of ["visibilitychange", "pointerup"]) document.addEventListener(name, renew);
