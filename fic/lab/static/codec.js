// The codec tab: a photograph's fractal code, beside JPEG.
import { bind, copyOf, download, grouped, onFile, partsOf, pause, showFacts, showText, stem } from "./page.js";
import { Partition, paintPointed, showPointed } from "./partition.js";
import { ask, blobOf, oneAtATime, pictureOf } from "./server.js";
import { Notebook, keepFile, keptFile } from "./storage.js";
import { Camera, Pane, arrowOf } from "./view.js";

const MOST_STEPS = 150;
const TOLERANCE = 0.5;
const OPAQUE = { globalCompositeOperation: "source-over", imageSmoothingQuality: "high" };

const percent = (share) => `${(100 * share).toFixed(1)}%`;
const sizeAndFidelity = (bytes, psnr) => `${grouped(bytes)} bytes, ${psnr === null ? "exact" : `${psnr.toFixed(1)} dB`}`;

export async function codecTab(tab) {
  const parts = partsOf(tab);
  const notebook = new Notebook("codec", {}, { quality: 35, grey: false, hybrid: false, perceptual: false, partition: false, peer: "jpeg", start: "cat", steps: null });
  const { settings } = notebook;
  let [photo, ownStart] = await Promise.all([keptFile("photo"), keptFile("start")]);
  let coded, stepped, zoomed, pointed, playing;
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
      const { x, y, width, height } = pointed ?? { ...camera.view, width: 0, height: 0 };
      if (arrow) pointAt([x + width / 2 + arrow[0] * (width / 2 + 0.5), y + height / 2 - arrow[1] * (height / 2 + 0.5)]);
      return arrow;
    },
  });
  new Pane(parts.right, camera, {
    paint: (pane) => coded && pane.picture({ picture: settings.peer === "jpeg" ? coded.jpeg.picture : coded.original, window: whole() }, OPAQUE),
  });

  function pointAt(point) {
    pointed = coded?.partition.at(point) ?? pointed;
    showPointed(parts, pointed, coded?.decoded, coded?.facts.hybrid);
    left.redraw();
  }

  function show() {
    parts.qualityValue.textContent = parts.quality.value;
    parts.play.textContent = playing ? "Pause" : "Play";
    parts.finish.disabled = settings.steps === null;
    parts.download.disabled = parts.step.disabled = parts.play.disabled = !coded;
    parts.photoName.textContent = photo?.name ?? "Sample photograph";
    camera.redraw();
    if (!coded) return;
    const { facts, jpeg, psnr, note } = coded;
    const [plane] = facts.planes;
    const finished = sizeAndFidelity(facts.bytes, psnr) + (zoomed ? `, decoded at ${zoomed.scale}×` : "");
    parts.ownCaption.textContent = stepped ? `step ${stepped.steps}: within ${stepped.bound.toFixed(stepped.bound < 10 ? 2 : 0)} levels` : finished;
    parts.peerCaption.textContent = settings.peer === "jpeg"
      ? sizeAndFidelity(jpeg.bytes, jpeg.psnr) + (jpeg.bytes > facts.bytes ? " (its smallest)" : "")
      : `${facts.width}×${facts.height} pixels`;
    showFacts(parts.facts, [
      ["Bits per pixel", facts.bpp.toFixed(3)],
      [plane.role === "luma" ? "Blocks, in brightness" : "Blocks", grouped(plane.blocks)],
      ["Area in 2:1 maps", percent(plane.mapped_area)],
      ["Area in copies", percent(plane.copied_area)],
      ["Area in extensions", percent(plane.extended_area)],
      ...(facts.hybrid ? [["Bits in DCT coefficients", `${Math.round(100 * facts.dct_share)}%`]] : []),
      ["Contraction factor c", facts.contraction_factor.toFixed(4)],
    ]);
    showText(parts.note, note && `Of this photograph: ${note}.`);
  }

  async function encodePhoto(file) {
    const { quality, grey, hybrid, perceptual } = settings;
    const answer = await ask("codec/encode", { quality: Number(quality), grey, hybrid, perceptual }, { photo: file });
    const [original, decoded, picture] = await Promise.all([answer.original, answer.decoded, answer.jpeg.picture].map(pictureOf));
    return { ...answer, original, decoded, jpeg: { ...answer.jpeg, picture }, file: blobOf(answer.file), partition: new Partition(answer) };
  }

  function adopt(result) {
    [coded, zoomed, pointed] = [result, undefined, undefined];
    showPointed(parts);
    show();
    iterate();
    enlarge();
  }

  const encode = oneAtATime(async () => {
    const asked = photo;
    const result = await encodePhoto(asked);
    if (asked === photo) adopt(result);
  });

  async function showStep() {
    const { steps, start } = settings;
    const answer = coded && steps !== null && (await ask("codec/step", { steps, start }, { file: coded.file, start: start === "own" && ownStart }));
    stepped = answer ? { steps, bound: answer.bound, picture: await pictureOf(answer.picture) } : undefined;
    show();
  }
  const iterate = oneAtATime(showStep);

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
  const nextStep = () => goToStep(settings.steps === null ? 0 : Math.min(settings.steps + 1, MOST_STEPS));

  parts.step.onclick = () => ((playing = undefined), nextStep());
  parts.finish.onclick = () => ((playing = undefined), goToStep(null));
  parts.play.onclick = async () => {
    const run = (playing = playing ? undefined : {});
    if (run && stepped?.bound <= TOLERANCE) settings.steps = null;
    while (run && playing === run) {
      await Promise.all([nextStep(), pause(settings.steps < 6 ? 600 : 100)]);
      if (playing === run && (stepped?.bound <= TOLERANCE || settings.steps === MOST_STEPS)) playing = undefined;
    }
    show();
  };
  parts.download.onclick = () => download(`${stem(photo?.name ?? "sample")}.fic`, coded.file);
  parts.quality.oninput = () => (parts.qualityValue.textContent = parts.quality.value);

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
  for (const key of ["quality", "grey", "hybrid", "perceptual"]) bind(parts[key], notebook, key, encode);
  bind(parts.partition, notebook, "partition", show);
  bind(tab.querySelectorAll("[name=peer]"), notebook, "peer", show);
  camera.connect(tab);
  showStart();
  showPointed(parts);
  show();
  encode();
}
