// The collage tab: a shape under its copies on the left, their attractor on the right.
import { LensEditor } from "./lens_editor.js";
import { lensPanel } from "./lens_panel.js";
import { areaOf, cornersOf } from "./lens_shapes.js";
import { bind, onFile, partsOf, pause, showFacts, showText } from "./page.js";
import { ask, blobOf, guarded, oneAtATime, pictureOf, say } from "./server.js";
import { Notebook } from "./storage.js";
import { Camera, Pane, sketch } from "./view.js";

const SQUARE = [0, 0, 1, 1];
const IDENTITY = [1, 0, 0, 1, 0, 0];
const BLANK = { name: "collage", maps: [], weights: null, frame: SQUARE, strokes: [], mask: null, readAs: null };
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

export function collageTab(tab, { colours }) {
  const parts = partsOf(tab);
  const notebook = new Notebook("collage", structuredClone(BLANK), { tool: "draw", fill: true, grid: false, count: 8, fit: null });
  const { settings } = notebook;
  const camera = new Camera(notebook, () => SQUARE, () => {}, { margin: 1.06 });
  const editor = new LensEditor(notebook, colours, changed);
  const shape = () => [{ strokes: notebook.work.readAs === "strokes" }, { mask: blobOf(notebook.work.mask) }];
  const mode = () => (settings.fill ? "auto" : "strokes");
  let stencils = {};
  let measured;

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
    grab(point, event) {
      if (settings.tool === "cover") return editor.grab(left, point, event);
      parts.hint.hidden = true;
      return sketch(left, notebook.work.strokes, point, guarded(readStrokes));
    },
    hover: (point) => settings.tool === "cover" && editor.hover(left, point),
    key: (event) => settings.tool === "cover" && editor.key(event, left),
  });
  new Pane(parts.right, camera, {
    paint(pane) {
      if (settings.grid) pane.grid();
      if (measured?.picture) pane.picture(measured);
    },
  });
  const showLenses = lensPanel(tab, parts, editor, () => left.redraw());

  async function readStrokes() {
    const { work } = notebook;
    try {
      if (work.strokes.length) Object.assign(work, await ask("collage/shape", { strokes: work.strokes, mode: mode() }));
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
    left.redraw();
  });

  function showMeasures(answer) {
    measured = answer;
    const value = (key) => answer[key]?.toFixed(3) ?? "–";
    showText(parts.problem, answer.problem);
    showFacts(parts.facts, [
      ["Collage distance ε", value("epsilon")],
      ["Contraction factor c", value("factor"), { className: answer.factor >= 1 ? "flagged" : "" }],
      ["Bound ε / (1 − c)", value("bound")],
      ["True distance", value("distance")],
      ["Overlap", answer.iou === undefined ? "–" : `${Math.round(100 * answer.iou)}%`],
    ]);
    const tight = answer.distance > answer.bound ? " Here the bound is tight, and the excess is that error." : "";
    showText(parts.units, answer.cell && `Hausdorff distances from the shape, with the page 1 wide, measured to about ${answer.cell.toFixed(3)}.${tight}`);
    camera.redraw();
  }

  const measure = oneAtATime(async () => {
    const { mask, maps } = notebook.work;
    if (!mask || !maps.length) return showMeasures({ problem: mask ? "Add copies of the shape, or press Fit for me." : "The attractor will appear here." });
    const [given, files] = shape();
    const answer = await ask("collage/measure", { ...given, maps }, files);
    showMeasures({ ...answer, picture: answer.picture && (await pictureOf(answer.picture)) });
  }, (error) => showMeasures({ problem: error.message }));

  function showControls() {
    const { mask, maps, strokes } = notebook.work;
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

  let opened;
  async function readPicture() {
    const { note, ...found } = await ask("collage/shape", { mode: mode(), invert: parts.invert.checked }, { picture: opened });
    Object.assign(notebook.work, found, { strokes: [] });
    notebook.commit();
    useTool("cover");
    parts.inverting.hidden = false;
    say(note);
  }

  parts.fit.onclick = fitFrom(() => null);
  parts.improve.onclick = fitFrom(() => notebook.work.maps);
  parts.stop.onclick = () => (settings.fit.stopped = true);
  parts.add.addEventListener("click", () => useTool("cover"));
  parts.wipe.onclick = () => {
    notebook.work = structuredClone(BLANK);
    parts.inverting.hidden = true;
    notebook.commit();
    useTool("draw");
  };
  onFile(parts.open, tab, async (picture) => {
    opened = picture;
    parts.invert.checked = false;
    await readPicture();
  });
  parts.invert.onchange = guarded(readPicture);
  const showTool = bind(tab.querySelectorAll("[name=tool]"), notebook, "tool", showControls);
  bind(parts.fill, notebook, "fill", guarded(readStrokes));
  bind(parts.count, notebook, "count", () => {});
  bind(parts.grid, notebook, "grid", () => camera.redraw());
  camera.connect(parts);
  changed();
  if (settings.fit) guarded(followFit)();
}
