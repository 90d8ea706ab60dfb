// The collage tab: a shape under its copies on the left, their attractor on the right.
import { element, pause, showText } from "./basics.js";
import { LensEditor } from "./lens_editor.js";
import { lensPanel } from "./lens_panel.js";
import { areaOf, cornersOf } from "./lens_shapes.js";
import { bind, copyOf, onFile, partsOf, showFacts } from "./page.js";
import { ask, blobOf, guarded, oneAtATime, pictureOf } from "./server.js";
import { Notebook, keepFile, keptFile } from "./storage.js";
import { Camera, Pane, sketch } from "./view.js";

const SQUARE = [0, 0, 1, 1];
const IDENTITY = [1, 0, 0, 1, 0, 0];
// A shape comes from strokes, from a sample, or from the picture that was opened at the time `openedAt`.
const NO_SOURCE = { strokes: [], openedAt: null, invert: false, note: "" };
const BLANK = { name: "collage", maps: [], weights: null, frame: SQUARE, mask: null, readAs: null, ...NO_SOURCE };
const SECONDS = 6;

/** The mask in one colour. */
function tinted(mask, colour) {
  const sheet = new OffscreenCanvas(mask.width, mask.height);
  const context = sheet.getContext("2d");
  context.drawImage(mask, 0, 0);
  Object.assign(context, { globalCompositeOperation: "source-in", fillStyle: colour });
  context.fillRect(0, 0, mask.width, mask.height);
  return sheet;
}

/** Draw a picture of the unit square through a map. */
function paintThrough(pane, picture, map, globalAlpha) {
  const [bottomLeft, , topRight, topLeft] = cornersOf(map, SQUARE).map((corner) => pane.toScreen(corner));
  pane.with({ globalAlpha }, (context) => {
    const [x, y] = topLeft;
    context.transform(topRight[0] - x, topRight[1] - y, bottomLeft[0] - x, bottomLeft[1] - y, x, y);
    context.drawImage(picture, 0, 0, 1, 1);
  });
}

export async function collageTab(tab, { colours, samples }) {
  const parts = partsOf(tab);
  const notebook = new Notebook("collage", structuredClone(BLANK), { tool: "draw", fill: true, grid: false, count: 8, fit: null, shown: "lenses" });
  const { settings } = notebook;
  const camera = new Camera(notebook, () => SQUARE, () => render(), { margin: 1.06 });
  const editor = new LensEditor(notebook, colours, changed);
  const shape = () => [{ strokes: notebook.work.readAs === "strokes" }, { mask: blobOf(notebook.work.mask) }];
  const mode = () => (settings.fill ? "auto" : "strokes");
  let stencils = {};
  let measured, byLens;
  let opened = await keptFile("shape");
  const hasPicture = () => Boolean(opened) && opened.at === notebook.work.openedAt;

  const left = new Pane(parts.left, camera, {
    paint(pane) {
      const { strokes, maps } = notebook.work;
      if (settings.grid) pane.grid();
      if (stencils.mask) paintThrough(pane, stencils.grey, IDENTITY, 1);
      if (settings.tool === "draw") {
        pane.line(cornersOf(IDENTITY, SQUARE), { strokeStyle: "#8b94a9" }, { closed: true, dash: [5, 5] });
        for (const stroke of strokes) pane.line(stroke, { strokeStyle: "#141c30", lineWidth: 0.01 / pane.pixel });
        return;
      }
      for (const index of stencils.mask ? [...maps.keys()].sort((a, b) => areaOf(maps[b]) - areaOf(maps[a])) : []) {
        paintThrough(pane, stencils.coloured[index % colours.length], maps[index], 0.62);
      }
      editor.paint(pane, { faint: true });
    },
    grab(point, how) {
      if (settings.tool === "cover") return editor.grab(left, point, how);
      parts.hint.hidden = true;
      return sketch(left, notebook.work.strokes, point, guarded(readStrokes));
    },
    tap: (point) => settings.tool === "cover" && editor.tap(left, point),
    hover: (point) => settings.tool === "cover" && editor.hover(left, point),
    key: (event) => settings.tool === "cover" && editor.key(event, left),
  });
  const right = new Pane(parts.right, camera, {
    paint(pane) {
      if (settings.grid) pane.grid();
      if (settings.shown === "difference") return measured?.picture && pane.picture(measured);
      if (stencils.mask) paintThrough(pane, stencils.grey, IDENTITY, 0.6);
      if (byLens) pane.picture(byLens);
    },
  });
  const showLenses = lensPanel(tab, parts, editor, () => left.redraw());

  async function readStrokes() {
    const { work } = notebook;
    try {
      const { strokes } = work;
      Object.assign(work, NO_SOURCE, { strokes }, await ask("collage/shape", { strokes, mode: mode() }));
    } finally {
      notebook.commit();
      changed();
    }
  }

  const cutStencils = oneAtATime(async () => {
    const { mask } = notebook.work;
    if (mask === stencils.mask) return;
    const picture = mask && (await pictureOf(mask));
    stencils = mask ? { mask, grey: tinted(picture, "#c9ceda"), coloured: colours.map((colour) => tinted(picture, colour)) } : {};
    camera.redraw();
  });

  function showMeasures(answer) {
    measured = answer;
    const value = (key) => answer[key]?.toFixed(3) ?? "–";
    const lone = editor.maps.length === 1 && "The attractor of one lens is a single point. Add more lenses.";
    showText(parts.problem, answer.problem ?? lone);
    showFacts(parts.facts, [
      ["Collage distance ε", value("epsilon")],
      ["Contraction factor c", value("factor"), { className: answer.factor >= 1 ? "flagged" : "" }],
      ["Bound ε / (1 − c)", value("bound")],
      ["True distance", value("distance")],
      ["Overlap", answer.iou === undefined ? "–" : `${Math.round(100 * answer.iou)}%`],
    ]);
    const tight = answer.distance > answer.bound ? " That is why the true distance seems to exceed the bound here." : "";
    showText(parts.units, answer.cell && `ε is the Hausdorff distance from the shape to its copies, and the true distance is from the shape to the attractor. The page is 1 unit wide, and both measurements can be off by about ${answer.cell.toFixed(3)}.${tight}`);
    camera.redraw();
    render();
  }

  const render = oneAtATime(async () => {
    const size = Math.round(Math.min(Math.max(right.width, right.height) * (editor.dragging ? 0.7 : devicePixelRatio), 900));
    const wanted = measured?.picture && editor.current && settings.shown === "lenses";
    const answer = wanted && (await ask("copier/chaos", { maps: editor.maps, window: right.window, size, style: "maps", points: 16 * size * size }));
    byLens = answer && { picture: await pictureOf(answer.picture), window: answer.window };
    right.redraw();
  }, () => (byLens = undefined)); // `measure` tells what is wrong with the lenses

  const measure = oneAtATime(async () => {
    const { mask, maps } = notebook.work;
    if (!mask || !maps.length) return showMeasures({ problem: mask ? "Press “Add” to place a copy of the shape, or press “Fit for me”." : "The attractor will appear here." });
    const [given, files] = shape();
    const answer = await ask("collage/measure", { ...given, maps }, files);
    showMeasures({ ...answer, picture: answer.picture && (await pictureOf(answer.picture)) });
  }, (error) => showMeasures({ problem: error.message }));

  function showControls() {
    const { mask, maps, strokes, invert, note } = notebook.work;
    parts.inverting.hidden = !hasPicture();
    parts.invert.checked = invert;
    parts.filling.hidden = Boolean(mask) && !strokes.length && !hasPicture();
    showText(parts.note, note);
    for (const key of tab.querySelectorAll("[data-shown]")) key.hidden = key.dataset.shown !== settings.shown;
    parts.hint.hidden = Boolean(mask || strokes.length);
    parts.add.disabled = !mask;
    parts.fit.disabled = !mask || Boolean(settings.fit);
    parts.improve.disabled = parts.fit.disabled || !maps.length;
    parts.progress.hidden = parts.stop.hidden = !settings.fit;
    parts.left.style.cursor = settings.tool === "draw" ? "crosshair" : "grab";
    showTool();
    left.redraw();
  }

  function changed() {
    showControls();
    showLenses();
    cutStencils();
    measure();
  }

  function useTool(tool) {
    settings.tool = tool;
    notebook.save();
    changed();
  }

  /** The token is kept with the settings, so that a reloaded page goes on waiting for its fit. */
  async function followFit() {
    const { fit } = settings;
    try {
      showControls();
      for (;;) {
        const answer = await ask("collage/progress", { token: fit.token, stop: fit.stopped });
        if (answer.problem) throw new Error(answer.problem);
        parts.progress.value = answer.share;
        if (answer.maps) {
          if (fit.mask !== notebook.work.mask) throw new Error("The shape changed during the fit, so your lenses are left as they were.");
          Object.assign(notebook.work, { maps: answer.maps, weights: null });
          notebook.commit();
          settings.tool = "cover";
          return editor.select(0);
        }
        await pause(200);
      }
    } finally {
      settings.fit = null;
      useTool(settings.tool);
    }
  }

  const fitFrom = (maps) => guarded(async () => {
    const [given, files] = shape();
    const start = maps();
    const { token } = await ask("collage/fit", { ...given, maps: start, count: start?.length ?? Number(settings.count), seconds: SECONDS }, files);
    settings.fit = { token, mask: notebook.work.mask };
    parts.progress.value = 0;
    notebook.save();
    await followFit();
  });

  function adopt(...changes) {
    Object.assign(notebook.work, structuredClone(NO_SOURCE), ...changes);
    notebook.commit();
    useTool("cover");
  }

  async function readPicture(picture, invert) {
    try {
      const found = await ask("collage/shape", { mode: mode(), invert }, { picture: picture.file });
      opened = picture;
      adopt(found, { openedAt: picture.at, invert });
    } finally {
      showControls();
    }
  }

  parts.fit.onclick = fitFrom(() => null);
  parts.improve.onclick = fitFrom(() => notebook.work.maps);
  parts.stop.onclick = () => (settings.fit.stopped = true);
  parts.add.addEventListener("click", () => useTool("cover"));
  parts.wipe.onclick = () => {
    notebook.work = structuredClone(BLANK);
    notebook.commit();
    useTool("draw");
  };
  onFile(parts.open, tab, async (file) => {
    await readPicture({ file: await copyOf(file), at: Date.now() }, false);
    await keepFile("shape", opened);
  });
  parts.invert.onchange = guarded(() => readPicture(opened, parts.invert.checked));
  parts.samples.append(...samples.map((name) => element("option", {}, name)));
  parts.samples.onchange = guarded(async () => {
    const sample = parts.samples.value;
    parts.samples.selectedIndex = 0;
    adopt(await ask("collage/shape", { sample, mode: "auto" }), { maps: [] });
  });
  const showTool = bind(tab.querySelectorAll("[name=tool]"), notebook, "tool", showControls);
  bind(tab.querySelectorAll("[name=shown]"), notebook, "shown", () => (showControls(), right.redraw(), render()));
  bind(parts.fill, notebook, "fill", guarded(() => (notebook.work.strokes.length ? readStrokes() : hasPicture() && readPicture(opened, notebook.work.invert))));
  bind(parts.count, notebook, "count", () => {});
  bind(parts.grid, notebook, "grid", () => camera.redraw());
  camera.connect(tab);
  changed();
  if (settings.fit) guarded(followFit)();
}
