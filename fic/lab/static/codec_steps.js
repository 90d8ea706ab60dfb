// The codec tab's iteration, a step at a time. The pictures are made here, and the library measures them.
import { Latest, element, pause, showText } from "./basics.js";
import { afterSteps, startFor } from "./decoding.js";
import { Errand } from "./errand.js";
import { complain, wasCalledOff } from "./messages.js";
import { ask, awaited, pictureOf } from "./server.js";

/**
 * @import { Opened } from "./decoding.js"
 * @import { Notebook } from "./storage.js"
 * @typedef {Opened & { originalFile?: Blob, facts: { exact: boolean } }} Code
 */

const NEAR_ENOUGH = 0.5; // grey levels
const MOST_STEPS = 150;

export class Steps {
  /** @type {{ number: number, picture: ImageBitmap, bound: number } | undefined} */
  shown;
  /** @type {Blob | undefined} */
  ownStart;
  /** @type {Code | undefined} */
  #code;
  /** @type {ReturnType<typeof startFor> | undefined} */
  #start;
  /** @type {string[][]} For each step: its number, bound, true distance and PSNR. */
  #rows = [];
  /** @type {object | undefined} */
  #playing;
  #stepping = new Latest();

  /**
   * @param {Record<string, any>} parts
   * @param {Notebook} notebook
   * @param {() => void} changed
   */
  constructor(parts, notebook, changed) {
    this.parts = parts;
    this.notebook = notebook;
    this.changed = changed;
    this.measuring = new Errand(parts.measuring, { doing: "Measuring the steps…" });
    parts.step.onclick = () => ((this.#playing = undefined), this.#next());
    parts.finish.onclick = () => ((this.#playing = undefined), this.#goTo(null));
    parts.play.onclick = () => this.#play();
  }

  get isAtEnd() { return Boolean(this.shown && (this.shown.bound <= NEAR_ENOUGH || this.shown.number >= MOST_STEPS)); }

  get caption() {
    if (!this.shown) return undefined;
    const { number, bound } = this.shown;
    const [, , distance, psnr] = this.#rows[number] ?? [];
    return `Step ${number}: ${distance ? `distance ${distance}, PSNR ${psnr}` : `bound ${(Math.ceil(100 * bound) / 100).toFixed(2)}`}`;
  }

  /**
   * With another file or another start. An exact file has no iteration.
   * @param {Code | undefined} code
   * @param {number | null} steps
   */
  begin(code, steps = this.notebook.settings.steps) {
    [this.#code, this.#start, this.#rows, this.shown, this.#playing] = [code?.facts.exact ? undefined : code, undefined, [], undefined, undefined];
    this.measuring.callOff();
    showText(this.parts.unmeasured);
    this.#goTo(steps);
  }

  show() {
    const { parts, shown } = this;
    const rows = shown ? this.#rows.slice(0, shown.number + 1) : [];
    const grown = rows.length !== parts.readings.children.length;
    parts.play.textContent = this.#playing ? "Pause" : "Play";
    parts.play.disabled = !this.#code;
    parts.step.disabled = !this.#code || this.isAtEnd;
    parts.finish.disabled = !shown;
    parts.stepCard.hidden = !shown;
    parts.against.textContent = this.#code?.originalFile ? "original" : "attractor";
    parts.readings.replaceChildren(...rows.map((cells) => element("tr", {}, ...cells.map((cell) => element("td", {}, cell)))));
    if (grown) parts.stepList.scrollTop = parts.stepList.scrollHeight;
  }

  #next() {
    const { steps } = this.notebook.settings;
    return this.#goTo(steps === null ? 0 : steps + 1);
  }

  async #play() {
    const [run, { settings }] = [(this.#playing = this.#playing ? undefined : {}), this.notebook];
    if (run && this.isAtEnd) settings.steps = null;
    while (run && this.#playing === run) {
      await Promise.all([this.#next(), pause(settings.steps < 6 ? 700 : 200)]);
      if (this.#playing === run && this.isAtEnd) this.#playing = undefined;
    }
    this.changed();
  }

  /** @param {number | null} number */
  async #goTo(number) {
    const [signal, code] = [this.#stepping.next(), this.#code];
    this.notebook.settings.steps = number;
    this.notebook.save();
    if (!code || number === null) this.shown = undefined;
    this.changed();
    if (!code || number === null) return;
    try {
      const { image } = await (this.#start ??= this.#prepared(code));
      this.shown = { number, ...(await afterSteps(code, image, number, signal)) };
    } catch (error) {
      if (signal.aborted) return;
      this.shown = this.#playing = this.#start = undefined;
      complain(error);
    }
    this.changed();
  }

  /** @param {Code} code */
  #prepared(code) {
    const name = this.notebook.settings.start;
    const picture = async () => (name === "cat" ? pictureOf((await ask("codec/sample", { name })).picture) : name === "own" && this.ownStart ? pictureOf(this.ownStart) : name);
    const start = awaited(picture().then((one) => startFor(code, one)));
    start.then(({ png }) => (start === this.#start ? this.#measure(code, png) : undefined), () => {}); // `#goTo` tells of a failure
    return start;
  }

  /** @type {(code: Code, start: Blob) => Promise<void>} */
  async #measure({ file, originalFile }, start) {
    try {
      this.#rows = (await this.measuring.ask("codec/trace", {}, { file: new Blob([file]), start, original: originalFile })).rows;
      this.changed();
    } catch (error) {
      if (!wasCalledOff(error)) showText(this.parts.unmeasured, /** @type {Error} */ (error).message);
    }
  }
}
