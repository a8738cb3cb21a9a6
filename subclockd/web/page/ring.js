// A voice's cycle as a ring. The places of its notes, from 0 to 1, come from the server.

import { draw, make, rebuild, write } from "./dom.js";

const RADIUS = 42;
const COLOURS = 6;

/** @type {(number: number) => string} */
export const colour = (number) => `colour-${number % COLOURS}`;

/** @type {(place: number, radius?: number) => [number, number]} */
export function point(place, radius = RADIUS) {
  const angle = 2 * Math.PI * place;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)];
}

export function ring() {
  const shape = draw("polygon");
  const dots = draw("g");
  const hand = draw("line", { y1: -20, y2: -RADIUS - 6, class: "hand" });
  const middle = draw("text", { y: 1 });
  const box = { viewBox: "-50 -50 100 100", "aria-hidden": true };
  const picture = draw("svg", box, draw("circle", { r: RADIUS, class: "track" }), shape);
  picture.append(dots, hand, middle);
  return make("span", { class: "ring" }, picture);
}

/** @type {(node: Element, hits: number[], label: string | number) => void} */
export function setRing(node, hits, label) {
  const r = Math.max(Math.min(5, 90 / hits.length), 1);
  const points = hits.map((place) => point(place));
  node.querySelector("polygon")?.setAttribute("points", points.join(" "));
  rebuild(node.querySelector("g"), points, ([cx, cy]) => draw("circle", { cx, cy, r }));
  write(node.querySelector("text"), label);
}

/** @type {(node: Element, place?: number | null) => void} With no place, the hand is hidden. */
export function turnRing(node, place) {
  const hand = node.querySelector("line");
  if (!hand) return;
  const before = Number(hand.dataset.turns ?? 0);
  hand.style.visibility = typeof place === "number" ? "visible" : "hidden";
  if (typeof place !== "number") return;
  hand.dataset.turns = String(place + Math.round(before - place)); // It goes the short way round.
  hand.style.transform = `rotate(${hand.dataset.turns}turn)`;
}
