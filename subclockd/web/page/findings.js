// The editor's line numbers, and each mistake on its line.

import { $, make, rebuild, set, write } from "./dom.js";

// A hidden copy of the text lies under it, and so wraps as it does.
export function mirror() {
  const [lines, copy] = [$("text").value.split("\n"), $("lines")];
  for (let n = copy.childElementCount; n < lines.length; n++) copy.append(make("div"));
  const rows = [...copy.children];
  for (const row of rows.splice(lines.length)) row.remove();
  for (const [n, row] of rows.entries()) write(row, lines[n] || " ");
}

/** @type {(line: number) => void} */
export function goToLine(line) {
  const end = $("text").value.split("\n", line).join("\n").length;
  $("text").setSelectionRange(end, end);
  $("text").focus({ preventScroll: true });
  $("lines").children[line - 1]?.scrollIntoView({ block: "center" });
}

/** @type {(checked: Server.Checked) => void} */
export function showFindings({ mistakes, warnings }) {
  const kind = mistakes.length ? "mistake" : "warning";
  const found = [...mistakes, ...warnings];
  for (const row of $("lines").querySelectorAll("[class]")) row.removeAttribute("class");
  for (const { line } of found) $("lines").children[(line ?? 0) - 1]?.classList.add(kind);
  set($("text"), { "aria-invalid": mistakes.length > 0 });
  $("picture").classList.toggle("stale", mistakes.length > 0);
  rebuild($("findings"), found, ({ line, text }) => {
    const heading = make("b", {}, `${mistakes.length ? "✕" : "!"} ${line ? `Line ${line} ` : ""}`);
    const button = make("button", { class: kind }, make("span", {}, heading, text));
    button.addEventListener("click", () => goToLine(line ?? 1));
    return button;
  });
}
