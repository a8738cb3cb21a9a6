// Sheets lie over the views, and never over the transport. The browser's Back closes one.

import { $, make, write } from "./dom.js";

let onClose = () => {};

export function closeSheets() {
  $("voice").hidden = $("chooser").hidden = true;
  $("views").classList.remove("covered");
  onClose();
  onClose = () => {};
}

/** @type {(sheet: HTMLElement, done?: () => void) => void} */
export function openSheet(sheet, done = () => {}) {
  closeSheets();
  if (history.state !== "sheet") history.pushState("sheet", "");
  sheet.hidden = false;
  sheet.scrollTop = 0;
  $("views").classList.add("covered");
  onClose = done;
}

/** @type {(heading: string, done?: () => void) => void} */
export function chooser(heading, done) {
  openSheet($("chooser"), done);
  write($("question"), heading);
  $("naming").hidden = true;
  $("options").replaceChildren();
}

/** @type {(label: string, detail: string, act: () => void, isInUse?: boolean) => Node} */
export function option(label, detail, act, isInUse = false) {
  const small = make("small", {}, isInUse ? "✓ in use" : detail);
  const button = make("button", { "aria-current": isInUse }, label, small);
  button.addEventListener("click", () => {
    closeSheets();
    act();
  });
  return button;
}

/**
 * The sheet stays open until `act` says that the name will do.
 * @type {(heading: string, act: (name: string) => Promise<boolean>) => void}
 */
export function askName(heading, act) {
  chooser(heading);
  $("naming").hidden = false;
  $("naming").onsubmit = async (event) => {
    event.preventDefault();
    $("naming").inert = true;
    if (await act($("name").value)) closeSheets();
    $("naming").inert = false;
  };
  $("name").value = "";
  $("name").focus();
}

for (const button of document.querySelectorAll(".close")) {
  button.addEventListener("click", closeSheets);
}
addEventListener("popstate", closeSheets);
addEventListener("keydown", (event) => event.key === "Escape" && closeSheets());
