// The bar that plays a file's frames, or turns its pages.
import { Projector } from "../module/projector.js";
import { foreground } from "./embedded.js";
import { complain, parts } from "./parts.js";

/** @import { Opened, Stage } from "./stage.js" */

export class FrameBar {
  /** @type {Projector | undefined} */
  projector;
  #count = 1;
  #stage;

  /** @param {Stage} stage */
  constructor(stage) {
    this.#stage = stage;
    parts.earlier.onclick = () => this.move(-1);
    parts.later.onclick = () => this.move(1);
    parts.playFrames.onclick = () => this.toggle();
    parts.frameSlider.oninput = () => this.#follow(this.projector?.seek(parts.frameSlider.valueAsNumber));
  }

  /** @param {Opened} [opened] */
  show(opened) {
    this.projector?.stop();
    this.#count = opened?.facts.frames ?? 1;
    const projector = opened && this.#count > 1 ? new Projector(foreground, opened.file, opened.facts, (slide) => (this.#stage.showSlide(slide), this.#tell())) : undefined;
    this.projector = projector;
    parts.frameSlider.max = this.#count - 1;
    this.#tell();
    const signal = projector?.stop();
    projector?.isAnimated().then((animated) => animated && !signal?.aborted && this.toggle(), complain);
  }

  /** The blocks and the iteration are those of the first frame, so looking inside goes there. */
  rewind() {
    return this.#follow(this.projector?.seek(0));
  }

  /** @param {number} step */
  move(step) {
    if (this.projector && !parts.frameBar.hidden) this.#follow(this.projector.seek((this.projector.number + step + this.#count) % this.#count));
  }

  toggle() {
    const { projector } = this;
    if (projector && !parts.frameBar.hidden) this.#follow(projector.playing ? projector.seek(projector.number) : projector.play());
  }

  /** @param {Promise<void>} [work] */
  #follow(work) {
    this.#tell(false);
    return work?.catch(complain).finally(() => this.#tell(false));
  }

  #tell(hasTurned = true) {
    const { number = 0, playing = false } = this.projector ?? {};
    parts.frameBar.hidden = !this.projector || !parts.panel.hidden;
    parts.playFrames.textContent = playing ? "Pause" : "Play";
    parts.frameNumber.textContent = `${number + 1} of ${this.#count}`;
    if (hasTurned) parts.frameSlider.value = number;
    this.#stage.playing = playing;
  }
}
