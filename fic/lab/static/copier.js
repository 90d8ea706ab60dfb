// The copier tab: lenses on the left, and on the right what they make.
import { download, element, showText, stem } from "./basics.js";
import { BoxCounter } from "./boxes.js";
import { ChaosGame } from "./chaos_game.js";
import { LensEditor } from "./lens_editor.js";
import { lensPanel } from "./lens_panel.js";
import { bind, onFile, partsOf, showFacts } from "./page.js";
import { ask, blobOf, guarded, oneAtATime, pictureOf, say } from "./server.js";
import { Notebook } from "./storage.js";
import { Camera, Pane, sketch } from "./view.js";

const MOST_STEPS = 40;
const SAVED_SIZE = 1600;
const PEN = 1 / 70; // of the frame, as the server draws it
const KINDS = {
  "contractive when iterated": "A lens does not contract, but every long enough chain of lenses does, so there is still an attractor.",
  "contractive on average": "A lens does not contract, but with these probabilities the chaos game contracts on average.",
  divergent: "The lenses do not contract, even on average, so there is no attractor.",
};

export function copierTab(tab, { entries, colours }) {
  const parts = partsOf(tab);
  const first = entries.find((entry) => entry.name === "sierpinski");
  const notebook = new Notebook(
    "copier",
    { ...first, frame: [0, 0, 1, 1], strokes: [] },
    { mode: "attractor", coloured: true, density: false, grid: true, start: "triangle", erase: true, steps: 0, trail: [], points: 0, file: null },
  );
  const { settings } = notebook;
  const system = () => ({ maps: notebook.work.maps, weights: notebook.work.weights });
  const isDrawing = () => settings.mode === "steps" && settings.start === "drawing" && settings.steps === 0;
  const camera = new Camera(notebook, () => notebook.work.frame, () => render());
  const editor = new LensEditor(notebook, colours, lensesChanged);
  const game = new ChaosGame(parts, notebook, editor, system, () => refresh());
  const boxes = new BoxCounter(parts, system, () => (camera.redraw(), showSystem()));
  let output;
  let facts;

  const left = new Pane(parts.left, camera, {
    paint(pane) {
      if (settings.grid) pane.grid();
      if (output && settings.mode === "attractor") pane.picture(output, { globalAlpha: 0.3 });
      editor.paint(pane);
    },
    grab: (point, how) => editor.grab(left, point, how),
    tap: (point) => editor.tap(left, point),
    hover: (point) => editor.hover(left, point),
    key: (event) => editor.key(event, left),
  });
  const right = new Pane(parts.right, camera, {
    paint(pane) {
      if (settings.grid && !boxes.shown) pane.grid();
      if (output && !isDrawing()) pane.picture(output, { globalAlpha: boxes.shown ? 0.55 : 1 });
      boxes.paint(pane);
      if (settings.mode === "chaos") game.paint(pane);
      const lineWidth = (PEN * (notebook.work.frame[2] - notebook.work.frame[0])) / pane.pixel;
      for (const stroke of isDrawing() ? notebook.work.strokes : []) pane.line(stroke, { strokeStyle: "#141c30", lineWidth });
    },
    grab: (point) => isDrawing() && sketch(right, notebook.work.strokes, point, () => (notebook.commit(), showLenses(), refresh())) || undefined,
    tap: (point) => settings.mode === "chaos" && game.startAt(point),
  });
  const showLenses = lensPanel(tab, parts, editor, () => left.redraw(), { probabilities: true });

  /** The route and the arguments for the right-hand picture, if there is to be one. */
  function order(size, pointsAPixel) {
    const { frame, strokes, maps } = notebook.work;
    const common = { ...system(), window: right.window, size, style: settings.coloured ? "maps" : "set" };
    if (!maps.length) throw new Error("Add a lens to begin.");
    if (settings.mode === "attractor") return ["copier/chaos", { ...common, ...(settings.density && { style: "density" }), points: Math.min(pointsAPixel * size * size, 1 << 25) }];
    if (settings.mode === "chaos") return settings.points ? ["copier/game", { ...common, points: game.points, bold: settings.points < size * size / 12 }] : undefined;
    if (settings.start === "drawing" && !strokes.length) throw new Error("Draw something here, then press Copy.");
    const { start, steps, erase } = settings;
    return ["copier/copy", { ...common, frame, strokes, start, steps, erase }];
  }

  function showOutput(made, problem) {
    output = made;
    showText(parts.problem, problem);
    camera.redraw();
  }

  const render = oneAtATime(async () => {
    const side = Math.max(right.width, right.height);
    const size = Math.round(Math.min(editor.dragging ? 0.7 * side : side * devicePixelRatio, 1200));
    const wanted = order(size, editor.dragging ? 8 : 20);
    const answer = wanted && (await ask(...wanted));
    showOutput(answer && { picture: await pictureOf(answer.picture), window: answer.window });
  }, (error) => showOutput(undefined, error.message));

  function showSystem() {
    showFacts(parts.facts, !facts ? [] : [
      ["Name", notebook.work.name, { className: "name" }],
      ["Contraction factor c", facts.factor.toFixed(3), { className: facts.kind === "contractive" ? "" : "flagged" }],
      ...facts.dimensions,
      ...(boxes.shown ? [["By counting boxes", boxes.estimate]] : []),
    ]);
    showText(parts.reason, facts && [KINDS[facts.kind], facts.reason].filter(Boolean).join(" "));
  }

  const measure = oneAtATime(async () => {
    facts = editor.current && (await ask("copier/facts", system()));
    showSystem();
  });

  function refresh() {
    for (const bar of tab.querySelectorAll("[data-mode]")) bar.hidden = bar.dataset.mode !== settings.mode;
    parts.stepCount.textContent = `Step ${settings.steps}`;
    parts.back.disabled = parts.restart.disabled = settings.steps === 0;
    parts.copy.disabled = settings.steps === MOST_STEPS;
    parts.coloured.disabled = settings.mode === "attractor" && settings.density;
    parts.wipe.hidden = settings.start !== "drawing";
    parts.right.style.cursor = isDrawing() || settings.mode === "chaos" ? "crosshair" : "grab";
    game.show();
    notebook.save();
    right.redraw();
    render();
  }

  function lensesChanged() {
    boxes.forget();
    showLenses();
    measure();
    refresh();
  }

  async function load(entry) {
    if (entry.error) throw new Error(`${entry.name}: ${entry.error}.`);
    const { frame } = await ask("copier/frame", entry);
    Object.assign(notebook.work, entry, { frame });
    Object.assign(settings, { view: null, steps: 0, trail: [], points: 0 });
    notebook.commit();
    editor.select(0);
    lensesChanged();
    if (entry.note) say(`${entry.name}: ${entry.note}.`, "note");
  }

  function listSystems() {
    const groups = [...(settings.file ? [settings.file] : []), { name: "Catalogue", entries }];
    const option = (entry) => element("option", { entry }, entry.name);
    parts.catalogue.replaceChildren(
      element("option", { hidden: true }, "Load a system…"),
      ...groups.map((group) => element("optgroup", { label: group.name }, ...group.entries.map(option))),
    );
    parts.catalogue.selectedIndex = 0;
  }

  parts.catalogue.onchange = guarded(() => {
    const { entry } = parts.catalogue.selectedOptions[0];
    parts.catalogue.selectedIndex = 0;
    return load(entry);
  });
  onFile(parts.open, tab, async (file) => {
    const found = (await ask("copier/read", { name: stem(file.name) }, { file })).entries;
    settings.file = { name: file.name, entries: found };
    listSystems();
    await load(found.find((entry) => !entry.error) ?? found[0]);
  });
  parts.savePng.onclick = guarded(async () => {
    const wanted = order(SAVED_SIZE, 13);
    if (!wanted) throw new Error("There is no picture yet. Press Run first.");
    download(`${notebook.work.name}.png`, blobOf((await ask(...wanted)).picture));
  });

  const goToStep = (steps) => ((settings.steps = steps), refresh());
  parts.copy.onclick = () => goToStep(settings.steps + 1);
  parts.back.onclick = () => goToStep(settings.steps - 1);
  parts.restart.onclick = () => goToStep(0);
  parts.wipe.onclick = () => {
    notebook.work.strokes = [];
    notebook.commit();
    showLenses();
    goToStep(0);
  };
  bind(tab.querySelectorAll("[name=mode]"), notebook, "mode", () => (game.halt(), boxes.forget(), showOutput(), refresh()));
  bind(parts.start, notebook, "start", () => goToStep(0));
  for (const key of ["coloured", "density", "erase"]) bind(parts[key], notebook, key, refresh);
  bind(parts.grid, notebook, "grid", () => camera.redraw());
  camera.connect(tab);
  listSystems();
  lensesChanged();
}
