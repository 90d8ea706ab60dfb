// The codec tab: a photograph's fractal code, beside JPEG.
import { download, pause, showText, stem } from "./basics.js";
import { showFile, showPeer, showSteps, sizeAndFidelity } from "./codec_facts.js";
import { bind, copyOf, onFile, partsOf } from "./page.js";
import { Partition, beside, paintPointed, showPointed } from "./partition.js";
import { ask, blobOf, bytesOf, oneAtATime, pictureOf } from "./server.js";
import { Notebook, keepFile, keptFile } from "./storage.js";
import { Camera, Pane, arrowOf } from "./view.js";

const OPAQUE = { globalCompositeOperation: "source-over", imageSmoothingQuality: "high" };
// The settings that decide the file, each with a control of its name.
const ENCODING = { quality: 35, grey: false, hybrid: false, perceptual: false, layout: "quadtree", block: 8, smallest: 4, tolerance: 12, domainStep: "", search: "fisher" };

function orderOf({ coder, grey, quality, hybrid, perceptual, layout, block, smallest, tolerance, domainStep, search }) {
  if (coder !== "textbook") return { grey, quality: Number(quality), hybrid, perceptual };
  const sizes = { block: Number(layout === "grid" ? block : smallest), tolerance: Number(tolerance), domainStep: Number(domainStep) || null };
  return { textbook: true, grey, partition: layout, search, ...sizes };
}

export async function codecTab(tab) {
  const parts = partsOf(tab);
  const notebook = new Notebook("codec", {}, { ...ENCODING, coder: "fic", partition: false, peer: "jpeg", start: "cat", steps: null });
  const { settings } = notebook;
  let [photo, ownStart] = await Promise.all([keptFile("photo"), keptFile("start")]);
  let coded, traced, stepped, zoomed, pointed, playing;
  const whole = () => [0, 0, coded?.facts.width ?? 1, coded?.facts.height ?? 1];
  const camera = new Camera(notebook, whole, () => enlarge(), { up: -1, margin: 1, closest: 1 / 64 });

  const left = new Pane(parts.left, camera, {
    paint(pane) {
      if (!coded) return;
      pane.picture({ picture: stepped?.picture ?? coded.decoded, window: whole() }, OPAQUE);
      if (zoomed && !stepped) pane.picture(zoomed, OPAQUE);
      if (settings.partition) coded.partition.paint(pane);
      if (pointed) paintPointed(pane, pointed);
    },
    hover: pointAt,
    tap: pointAt,
    key(event) {
      const arrow = !event.shiftKey && arrowOf(event);
      if (arrow) pointAt(beside(pointed ?? { ...camera.view, width: 0, height: 0 }, arrow));
      return arrow;
    },
  });
  new Pane(parts.right, camera, {
    hover: pointAt,
    tap: pointAt,
    paint: (pane) => coded && pane.picture({ picture: settings.peer === "jpeg" ? coded.jpeg.picture : coded.original, window: whole() }, OPAQUE),
  });

  function pointAt(point) {
    pointed = coded?.partition.at(point) ?? pointed;
    showPointed(parts, pointed, coded?.decoded, coded?.facts.hybrid);
    left.redraw();
  }

  const atLastStep = () => Boolean(stepped) && settings.steps >= traced.rows.length - 1;

  function showValues() {
    for (const name of ["quality", "tolerance"]) parts[`${name}Value`].textContent = parts[name].value;
  }

  function show() {
    showValues();
    for (const name of ["coder", "layout"]) {
      for (const part of tab.querySelectorAll(`[data-${name}]`)) part.hidden = part.dataset[name] !== settings[name];
    }
    parts.key.hidden = !settings.partition;
    parts.play.textContent = playing ? "Pause" : "Play";
    parts.finish.disabled = settings.steps === null;
    parts.download.disabled = parts.play.disabled = !coded;
    parts.step.disabled = !coded || atLastStep();
    parts.photoName.textContent = photo?.name ?? "Sample photograph";
    camera.redraw();
    if (!coded) return;
    const finished = sizeAndFidelity(coded.facts.bytes, coded.psnr) + (zoomed ? `, decoded at ${zoomed.scale}×` : "");
    const [step, , distance, psnr] = stepped?.rows.at(-1) ?? [];
    parts.ownCaption.textContent = stepped ? `Step ${step}: distance ${distance}, PSNR ${psnr}` : finished;
    showFile(parts, coded);
    showPeer(parts, coded, settings.peer);
    showSteps(parts, stepped?.rows);
  }

  async function encodePhoto(file) {
    parts.encoding.hidden = false;
    const answer = await ask("codec/encode", orderOf(settings), { photo: file }).finally(() => (parts.encoding.hidden = true));
    const [original, decoded, picture] = await Promise.all([answer.original, answer.decoded, answer.jpeg.picture].map(pictureOf));
    return { ...answer, original, decoded, jpeg: { ...answer.jpeg, picture }, file: blobOf(answer.file), originalFile: blobOf(answer.original), partition: new Partition(answer.fields, new Float32Array(bytesOf(answer.blocks).buffer)) };
  }

  function adopt(result) {
    [coded, zoomed, pointed] = [result, undefined, undefined];
    showText(parts.refusal);
    showPointed(parts);
    show();
    iterate();
    enlarge();
  }

  const encode = oneAtATime(async () => {
    const asked = photo;
    const result = await encodePhoto(asked);
    if (asked === photo) adopt(result);
  }, (error) => showText(parts.refusal, error.message + (coded ? " The pictures still show the last file." : "")));

  /** The numbers of every step are measured at once, for each file and start. */
  async function stepOf(asked, start, own) {
    const files = { file: asked.file, start: own };
    if (traced?.asked !== asked || traced.start !== start || traced.own !== own) {
      traced = { asked, start, own, ...(await ask("codec/trace", { start }, { ...files, original: asked.originalFile })) };
    }
    const rows = traced.rows.slice(0, settings.steps + 1);
    const answer = await ask("codec/step", { steps: rows.length - 1, start }, files);
    return { rows, picture: await pictureOf(answer.picture) };
  }

  const iterate = oneAtATime(async () => {
    try {
      stepped = coded && settings.steps !== null ? await stepOf(coded, settings.start, settings.start === "own" && ownStart) : undefined;
    } catch (error) {
      stepped = playing = undefined;
      throw error;
    } finally {
      show();
    }
  });

  /** The maps have no resolution, so a closer look is decoded anew and not merely magnified. */
  const enlarge = oneAtATime(async () => {
    const asked = coded;
    const scale = [8, 4, 2].find((times) => times <= asked?.mostScale && times * left.pixel < 1.25);
    const answer = scale && (await ask("codec/zoom", { scale, window: left.window }, { file: asked.file }));
    const picture = answer && (await pictureOf(answer.picture));
    zoomed = answer && asked === coded ? { picture, window: answer.window, scale } : undefined;
    show();
  });

  function goToStep(steps) {
    settings.steps = steps;
    notebook.save();
    return iterate();
  }
  const nextStep = () => goToStep(settings.steps === null ? 0 : settings.steps + 1);

  parts.step.onclick = () => ((playing = undefined), nextStep());
  parts.finish.onclick = () => ((playing = undefined), goToStep(null));
  parts.play.onclick = async () => {
    const run = (playing = playing ? undefined : {});
    if (run && atLastStep()) settings.steps = null;
    while (run && playing === run) {
      await Promise.all([nextStep(), pause(settings.steps < 6 ? 700 : 200)]);
      if (playing === run && atLastStep()) playing = undefined;
    }
    show();
  };
  parts.download.onclick = () => download(`${stem(photo?.name ?? "sample")}.fic`, coded.file);
  parts.quality.oninput = parts.tolerance.oninput = showValues;

  // A new file replaces the old one only once the library has read it.
  onFile(parts.open, tab, async (file) => {
    const result = await encodePhoto(file);
    photo = await copyOf(file);
    await keepFile("photo", photo);
    Object.assign(settings, { view: null, steps: null });
    notebook.save();
    adopt(result);
  });
  onFile(parts.openStart, null, async (file) => {
    await ask("codec/step", { steps: 0, start: "own" }, { file: coded?.file, start: file });
    ownStart = await copyOf(file);
    await keepFile("start", ownStart);
    settings.start = "own";
    showStart();
    goToStep(0);
  });
  if (settings.start === "own" && !ownStart) settings.start = "cat";
  const refreshStart = bind(parts.start, notebook, "start", () => goToStep(0));
  function showStart() {
    parts.start.querySelector("[value=own]").hidden = !ownStart;
    refreshStart();
  }
  const recode = () => (show(), encode());
  for (const key of Object.keys(ENCODING)) bind(parts[key], notebook, key, recode);
  bind(tab.querySelectorAll("[name=coder]"), notebook, "coder", recode);
  bind(parts.partition, notebook, "partition", show);
  bind(tab.querySelectorAll("[name=peer]"), notebook, "peer", show);
  camera.connect(tab);
  showStart();
  showPointed(parts);
  show();
  encode();
}
