// Sheets lie over the views, and never over the transport.

import { $, make, write } from "./dom.js";

const onClose = new Map();

export function closeSheets() {
  for (const sheet of document.querySelectorAll(".sheet")) sheet.hidden = true;
  $("views").classList.remove("covered");
  for (const done of onClose.values()) done();
  onClose.clear();
}

export function openSheet(id, done = () => {}) {
  closeSheets();
  $(id).hidden = false;
  $(id).scrollTop = 0;
  $("views").classList.add("covered");
  onClose.set(id, done);
}

export function chooser(heading, done) {
  openSheet("chooser", done);
  write($("question"), heading);
  $("naming").hidden = true;
  $("options").replaceChildren();
}

export function option(label, detail, act) {
  const button = make("button", { type: "button" }, label, make("small", {}, detail));
  button.addEventListener("click", () => {
    closeSheets();
    act();
  });
  return button;
}

// It stays open until `act` says that the name will do.
export function askName(heading, act) {
  chooser(heading);
  $("naming").hidden = false;
  $("naming").onsubmit = async (event) => {
    event.preventDefault();
    if (await act($("name").value)) closeSheets();
  };
  $("name").value = "";
  $("name").focus();
}

for (const button of document.querySelectorAll(".close")) {
  button.addEventListener("click", closeSheets);
}
addEventListener("keydown", (event) => event.key === "Escape" && closeSheets());
