// Keeps the screen on. Plain HTTP has no wake lock, so there a tiny silent video plays.

import { make } from "./dom.js";

const REWIND_AT = 10; // In seconds; the file is longer, as it must neither end nor loop.

let isWanted = false;
/** @type {WakeLockSentinel} */
let lock;
/** @type {HTMLVideoElement} */
let video;

// WebKit stays awake only for a file that has an audio track, and is not muted.
function playSilence() {
  video.src = "awake.mp4";
  video.addEventListener("timeupdate", () => {
    if (video.currentTime > REWIND_AT) video.currentTime = 0;
  });
}

function playCanvas() {
  const canvas = make("canvas", { width: 2, height: 2 });
  const paint = () => canvas.getContext("2d")?.fillRect(0, 0, 2, 2);
  paint();
  setInterval(paint, 1000);
  Object.assign(video, { muted: true, srcObject: canvas.captureStream?.() });
}

function startVideo() {
  if (!video) {
    video = make("video", { id: "awake", playsinline: "", "aria-hidden": true });
    (navigator.vendor.startsWith("Apple") ? playSilence : playCanvas)();
    document.body.append(video);
  }
  video.play().catch(() => {}); // It is tried again at the next touch.
}

async function renew() {
  if (!isWanted || document.hidden || lock?.released === false) return;
  try {
    lock = await navigator.wakeLock.request("screen");
  } catch {
    startVideo();
  }
}

/** @type {(on: boolean) => void} */
export function stayAwake(on) {
  isWanted = on;
  if (on) return void renew();
  lock?.release();
  video?.pause();
}

for (const name of ["visibilitychange", "pointerup", "touchend"]) {
  document.addEventListener(name, renew);
}
