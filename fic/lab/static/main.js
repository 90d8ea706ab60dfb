// Switching between the tabs. Each is set up when it is first shown.
import { codecTab } from "./codec.js";
import { collageTab } from "./collage.js";
import { copierTab } from "./copier.js";
import { ask, guarded } from "./server.js";

const TABS = { copier: copierTab, collage: collageTab, codec: codecTab };
const begun = new Set();
const catalogue = ask("copier/catalogue");

const show = guarded(async () => {
  const name = Object.keys(TABS).find((key) => location.hash === `#${key}`) ?? "copier";
  for (const button of document.querySelectorAll("[data-tab]")) {
    button.ariaSelected = button.dataset.tab === name;
    document.getElementById(button.dataset.tab).hidden = button.dataset.tab !== name;
  }
  if (begun.has(name)) return;
  begun.add(name);
  await TABS[name](document.getElementById(name), await catalogue);
});

for (const button of document.querySelectorAll("[data-tab]")) button.onclick = () => (location.hash = button.dataset.tab);
// A file dropped beside its mark must not make the browser leave the page.
for (const type of ["dragover", "drop"]) addEventListener(type, (event) => event.preventDefault());
addEventListener("hashchange", show);
show();
