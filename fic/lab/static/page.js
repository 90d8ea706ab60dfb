// A tab's parts, controls and files.
import { element } from "./basics.js";
import { guarded } from "./server.js";

/** Fill in a tab's templates, and return its parts by their names. */
export function partsOf(tab) {
  for (const name of ["view-tools", "lens-panel", "lens-help"]) {
    for (const place of tab.querySelectorAll(`[data-${name}]`)) place.prepend(document.getElementById(name).content.cloneNode(true));
  }
  return Object.fromEntries([...tab.querySelectorAll("[data-name]")].map((part) => [part.dataset.name, part]));
}

/** Rows of a term, its value, and perhaps more properties of the value. */
export function showFacts(list, rows) {
  list.replaceChildren(...rows.flatMap(([term, value, more]) => [element("dt", {}, term), element("dd", more, value)]));
}

/** Tie a checkbox, a field, a list or a group of radio buttons to a setting. Returns a refresher. */
export function bind(controls, notebook, key, changed) {
  const all = controls instanceof NodeList ? [...controls] : [controls];
  const show = () => {
    for (const control of all) {
      const value = notebook.settings[key];
      if (control.type === "checkbox") control.checked = value;
      else if (control.type === "radio") control.checked = control.value === value;
      else control.value = value;
    }
  };
  for (const control of all) {
    control.addEventListener("change", () => {
      notebook.settings[key] = control.type === "checkbox" ? control.checked : control.value;
      notebook.save();
      changed();
    });
  }
  show();
  return show;
}

/** Take a file from a chooser, or dropped on an area. */
export function onFile(input, area, take) {
  const taking = guarded(take, (file) => `${file.name}: `);
  input.onchange = () => {
    if (input.files[0]) taking(input.files[0]);
    input.value = "";
  };
  if (!area) return;
  area.ondragover = () => area.classList.add("dropping");
  area.ondragleave = () => area.classList.remove("dropping");
  area.ondrop = (event) => {
    area.classList.remove("dropping");
    if (event.dataTransfer.files[0]) taking(event.dataTransfer.files[0]);
  };
}

/** A copy that outlives the file on disk. */
export const copyOf = async (file) => new File([await file.arrayBuffer()], file.name);
