// The card with a lens's buttons and numbers.
import { download, element } from "./basics.js";
import { sum } from "./lens_editor.js";
import { ask, guarded, oneAtATime } from "./server.js";

// The fields' names, in the order of the six numbers.
const LENS_FIELDS = ["fx", "fy", "wx", "wy", "vx", "vy"];
const MATRIX_FIELDS = ["a", "b", "c", "d", "e", "f"];

const shown = (value) => (value === undefined ? "" : String(Number(value.toFixed(Math.abs(value) < 10 ? 4 : 2))));

/** A number as people type it: with a decimal comma, a proper minus, or as a fraction. */
function typedNumber(name, text) {
  const parts = text.replaceAll(",", ".").replaceAll("−", "-").split("/");
  const [top, bottom = 1] = parts.map((part) => (part.trim() ? Number(part) : NaN));
  if (parts.length > 2 || !(Math.abs(top / bottom) <= 1e6)) {
    throw new Error(`“${text}” will not do for the ${name}. Type a number such as 0.5 or 1/3, between −1000000 and 1000000.`);
  }
  return top / bottom;
}

const percent = (share) => `${Number((100 * share).toPrecision(share < 0.1 ? 2 : 3))}%`;

function onProbabilities({ weights, selected }) {
  if (!weights) return "The chaos game picks larger copies more often.";
  if (!weights[selected]) return "The chaos game never picks this lens, so the attractor is drawn without it.";
  const total = sum(weights);
  return Math.abs(total - 1) < 5e-4 ? `The chaos game picks this lens in ${percent(weights[selected])} of its moves.` : `The probabilities add up to ${shown(total)}, so each is divided by that.`;
}

/** Returns a function to call whenever the lenses have changed. */
export function lensPanel(tab, parts, editor, redraw, { probabilities = false } = {}) {
  const { notebook } = editor;
  const fields = (names, numbers, take) => names.map((name, place) => {
    const input = tab.querySelector(`input[name=${name}]`);
    let written;
    const show = () => (input.value = written = shown(numbers()?.[place]));
    input.onchange = guarded(async () => {
      try {
        await take(place, typedNumber(input.ariaLabel, input.value));
      } finally {
        show();
      }
    });
    // A touch on the canvas leaves the focus in the field, so only unfinished typing is spared.
    return () => (document.activeElement !== input || input.value === written) && show();
  });

  const weights = () => editor.weights ?? editor.described.map((lens) => lens.probability);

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
    ...fields(LENS_FIELDS, () => editor.current && lensNumbers(), takeLensNumber),
    ...fields(MATRIX_FIELDS, () => editor.current, (place, value) => editor.edit((map) => map.with(place, value))),
    ...fields(["p"], () => editor.current && [weights()[editor.selected]], (_, value) => editor.weigh(weights().with(editor.selected, value))),
  ];

  function show() {
    const hadFocus = parts.chips.contains(document.activeElement);
    parts.chips.replaceChildren(...editor.maps.map((_, index) => {
      const flagged = editor.isFlagged(index);
      const chip = element("button", { className: flagged ? "flagged" : "", ariaPressed: index === editor.selected, onclick: () => editor.select(index) }, `${index + 1}${flagged ? " !" : ""}`);
      if (probabilities) chip.append(element("small", {}, editor.described[index] ? percent(editor.described[index].probability) : "…"));
      chip.style.setProperty("--colour", editor.colour(index));
      return chip;
    }));
    if (hadFocus) parts.chips.children[editor.selected]?.focus();
    const [factor, flagged] = [editor.current && editor.described[editor.selected]?.factor, editor.isFlagged(editor.selected)];
    const verdict = flagged ? "does not contract: it multiplies distances by up to" : "is a contraction with the factor";
    parts.factor.textContent = factor === undefined ? "Add a lens to begin." : `Lens ${editor.selected + 1} ${verdict} ${factor.toFixed(3)}.`;
    parts.factor.classList.toggle("flagged", flagged);
    for (const name of ["remove", "mirror", "turn", "lensNumbers", "matrixNumbers", "probability", "saveIfs"]) parts[name].disabled = !editor.current;
    parts.automatic.checked = !editor.weights;
    parts.probabilityNote.textContent = onProbabilities(editor);
    parts.undo.disabled = !notebook.canUndo;
    parts.redo.disabled = !notebook.canRedo;
    for (const refresh of refreshers) refresh();
    redraw();
  }

  const describe = oneAtATime(async () => {
    editor.described = editor.maps.length ? (await ask("copier/lenses", { maps: editor.maps, weights: editor.weights })).lenses : [];
    show();
  });

  editor.onselect = show;
  parts.probability.hidden = !probabilities;
  parts.automatic.onchange = guarded(() => editor.weigh(parts.automatic.checked ? null : weights()));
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
