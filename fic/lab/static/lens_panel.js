// The card with a lens's buttons and numbers.
import { download, element } from "./page.js";
import { ask, guarded, oneAtATime } from "./server.js";

// As the fields lie, column by column; and each one's place among the six numbers.
const LENS_FIELDS = { fx: 0, fy: 1, wx: 2, wy: 3, vx: 4, vy: 5 };
const MATRIX_FIELDS = { a: 0, c: 2, b: 1, d: 3, e: 4, f: 5 };

const shown = (value) => (value === undefined ? "" : String(Number(value.toFixed(Math.abs(value) < 10 ? 4 : 2))));

/** A number as people type it: with a decimal comma, a proper minus, or as a fraction. */
function typedNumber(name, text) {
  const parts = text.replaceAll(",", ".").replaceAll("−", "-").split("/");
  const [top, bottom = 1] = parts.map((part) => (part.trim() ? Number(part) : NaN));
  if (parts.length > 2 || !(Math.abs(top / bottom) <= 1e6)) {
    throw new Error(`“${text}” will not do for ${name}. Type a number such as 0.5 or 1/3, within ±1000000.`);
  }
  return top / bottom;
}

/** Returns a function to call whenever the lenses have changed. */
export function lensPanel(tab, parts, editor, redraw) {
  const { notebook } = editor;
  const fields = (fieldset, places, numbers, take) => Object.entries(places).map(([name, place]) => {
    const input = element("input", { type: "text", name, autocomplete: "off" });
    const show = () => (input.value = shown(numbers()?.[place]));
    input.onchange = guarded(async () => {
      try {
        await take(place, typedNumber(name, input.value));
      } finally {
        show();
      }
    });
    fieldset.append(element("label", {}, name, input));
    return () => document.activeElement !== input && show();
  });

  async function takeLensNumber(place, value) {
    const index = editor.selected;
    const known = asTyped() ?? (await ask("copier/lenses", { maps: [editor.current] })).lenses[0].numbers;
    const lens = known.with(place, value);
    const { map } = await ask("copier/lens", { lens });
    editor.select(index);
    typed = { map: JSON.stringify(map), lens };
    editor.edit(() => map);
  }

  // Several lenses spell one matrix. While it stands, keep the spelling that the user typed.
  let typed = {};
  const asTyped = () => (typed.map === JSON.stringify(editor.current) ? typed.lens : undefined);
  const lensNumbers = () => asTyped() ?? editor.described[editor.selected]?.numbers;
  const refreshers = [
    ...fields(parts.lensNumbers, LENS_FIELDS, () => editor.current && lensNumbers(), takeLensNumber),
    ...fields(parts.matrixNumbers, MATRIX_FIELDS, () => editor.current, (place, value) => editor.edit((map) => map.with(place, value))),
  ];

  function show() {
    const hadFocus = parts.chips.contains(document.activeElement);
    parts.chips.replaceChildren(...editor.maps.map((_, index) => {
      const flagged = editor.isFlagged(index);
      const chip = element("button", { className: flagged ? "flagged" : "", ariaPressed: index === editor.selected, onclick: () => editor.select(index) }, `${index + 1}${flagged ? " !" : ""}`);
      chip.style.setProperty("--colour", editor.colour(index));
      return chip;
    }));
    if (hadFocus) parts.chips.children[editor.selected]?.focus();
    const [factor, flagged] = [editor.current && editor.described[editor.selected]?.factor, editor.isFlagged(editor.selected)];
    const verdict = flagged ? "does not contract: its factor is" : "contracts by the factor";
    parts.factor.textContent = factor === undefined ? "Add a lens to begin." : `Lens ${editor.selected + 1} ${verdict} ${factor.toFixed(3)}.`;
    parts.factor.classList.toggle("flagged", flagged);
    for (const name of ["remove", "mirror", "turn", "lensNumbers", "matrixNumbers", "saveIfs"]) parts[name].disabled = !editor.current;
    parts.undo.disabled = !notebook.canUndo;
    parts.redo.disabled = !notebook.canRedo;
    for (const refresh of refreshers) refresh();
    redraw();
  }

  const describe = oneAtATime(async () => {
    editor.described = editor.maps.length ? (await ask("copier/lenses", { maps: editor.maps })).lenses : [];
    show();
  });

  editor.onselect = show;
  parts.add.onclick = () => editor.add();
  parts.remove.onclick = () => editor.remove();
  parts.mirror.onclick = () => editor.mirror();
  parts.turn.onclick = () => editor.turn(90);
  parts.undo.onclick = () => editor.travel("undo");
  parts.redo.onclick = () => editor.travel("redo");
  parts.saveIfs.onclick = guarded(async () => {
    const { name, maps, weights } = notebook.work;
    download(`${name}.ifs`, (await ask("copier/write", { name, maps, weights })).text);
  });
  document.addEventListener("keydown", (event) => {
    const key = event.key?.toLowerCase();
    if (tab.hidden || !(event.ctrlKey || event.metaKey) || !"zy".includes(key) || event.target.type === "text") return;
    event.preventDefault();
    editor.travel(key === "y" || event.shiftKey ? "redo" : "undo");
  });
  return () => {
    show();
    describe();
  };
}
