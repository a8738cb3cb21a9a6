// Sounds the notes that the server rendered, round and round.

const AHEAD = 0.3; // seconds
const ROUND_MS = 50;
const MOST_AT_ONCE = 96;
const LOWEST_CYMBAL = 42;
const HIGHEST_KICK = 36;

/** @type {AudioContext} */
let audio;
/** @type {AudioNode} */
let out;
/** @type {AudioBuffer} */
let noise;
/** @type {number | undefined} */
let timer;
/** @type {Pick<Server.Preview, "notes" | "bars">} */
const SILENCE = { notes: [], bars: [0, 1] };
let piece = SILENCE;
let origin = 0; // when this time round began
let queued = 0; // all before this time has been handed over

const length = () => piece.bars[piece.bars.length - 1];

/** @typedef {[AudioScheduledSourceNode, AudioNode, number]} Sound Its source, its last node and its decay. */

/** @type {(pitch: number, at: number) => Sound} */
function drum(pitch, at) {
  if (pitch <= HIGHEST_KICK) {
    const thump = new OscillatorNode(audio);
    thump.frequency.setValueAtTime(160, at).exponentialRampToValueAtTime(48, at + 0.08);
    return [thump, thump, 0.06];
  }
  const hiss = new AudioBufferSourceNode(audio, { buffer: noise });
  const frequency = pitch < LOWEST_CYMBAL ? 1500 : 130 * pitch;
  const filter = new BiquadFilterNode(audio, { type: "bandpass", frequency });
  return [hiss, hiss.connect(filter), 0.03];
}

/** @type {(pitch: number) => Sound} */
function tone(pitch) {
  const frequency = 440 * 2 ** ((pitch - 69) / 12);
  const wave = new OscillatorNode(audio, { type: "triangle", frequency });
  return [wave, wave, 0.5];
}

/** @type {(note: Server.PreviewNote, at: number) => void} */
function strike(note, at) {
  const [source, last, decay] = note.drum ? drum(note.pitch, at) : tone(note.pitch);
  const end = at + (note.drum ? 0.3 : Math.max(note.length, 0.02));
  const level = new GainNode(audio, { gain: 0 });
  level.gain.setTargetAtTime((note.drum ? 0.7 : 0.35) * (note.velocity / 127) ** 2, at, 0.001);
  level.gain.setTargetAtTime(0, at + 0.006, decay).setTargetAtTime(0, end, 0.015);
  last.connect(level).connect(out);
  source.start(at);
  source.stop(end + 0.1);
}

function queue() {
  queued = Math.max(queued, audio.currentTime);
  for (const until = audio.currentTime + AHEAD; queued < until; ) {
    while (queued >= origin + length()) origin += length();
    const end = Math.min(until, origin + length());
    const due = piece.notes.filter(({ at }) => origin + at >= queued && origin + at < end);
    for (const note of due.slice(0, MOST_AT_ONCE)) strike(note, origin + note.at);
    queued = end;
  }
}

/** @type {(next: Server.Preview | null) => void} */
export function change(next) {
  piece = next ?? SILENCE;
}

export function start() {
  // An iPhone that is set to silent would otherwise mute it.
  if ("audioSession" in navigator)
    Object.assign(Object(navigator.audioSession), { type: "playback" });
  audio ??= new AudioContext();
  audio.resume();
  noise ??= new AudioBuffer({ length: audio.sampleRate, sampleRate: audio.sampleRate });
  noise.copyToChannel(
    noise.getChannelData(0).map(() => 2 * Math.random() - 1),
    0,
  );
  out = new DynamicsCompressorNode(audio);
  out.connect(audio.destination);
  origin = queued = audio.currentTime + AHEAD / 2;
  timer = setInterval(queue, ROUND_MS);
}

export function stop() {
  clearInterval(timer);
  timer = undefined;
  out?.disconnect();
}

// Seconds into the piece, or undefined in silence.
export const place = () => timer && (audio.currentTime - origin + length()) % length();
