// Showing a file's frames in turn, each for its duration.
import { imageOf } from "./images.js";

/**
 * @import { Bytes, Facts } from "./libfic.js"
 * @import { Pool } from "./pool.js"
 * @typedef {{ image: HTMLImageElement, facts: Facts, number: number }} Slide
 */

// Milliseconds. Browsers show a GIF's frame for the second if it asks for no more than the first.
const [TOO_SHORT, IN_ITS_PLACE, LONGEST_TIMER] = [10, 100, 2 ** 31 - 1];

let tickets = 0;

export class Projector {
  /** The frame that is shown. */
  number = 0;
  playing = false;
  #ticket = ++tickets;
  #stop = new AbortController();
  #pool;
  #file;
  #facts;
  #show;

  /**
   * @param {Pick<Pool, "run">} pool
   * @param {Bytes} file
   * @param {Facts} facts
   * @param {(slide: Slide) => void} show It revokes the image's `src` in the end.
   */
  constructor(pool, file, facts, show) {
    this.#pool = pool;
    this.#file = file;
    this.#facts = facts;
    this.#show = show;
  }

  stop() {
    this.#stop.abort();
    this.#stop = new AbortController();
    this.playing = false;
    return this.#stop.signal;
  }

  /** Whether the frames are an animation, and not pages. */
  async isAnimated() {
    return this.#facts.loop !== 1 || (await this.png(0)).facts.duration > 0;
  }

  /**
   * @param {number} number
   * @param {AbortSignal} [signal]
   */
  png(number, signal, toKeep = false) {
    return this.#pool.run("frame", this.#file, { ticket: this.#ticket, number, toKeep }, signal);
  }

  /**
   * Stops, and shows one frame. Like `play`, it ends quietly if something else is asked for first.
   * @param {number} number
   */
  async seek(number) {
    const signal = this.stop();
    await this.#turnTo(number, 0, signal).catch((error) => signal.aborted || Promise.reject(error));
  }

  /** From the present frame, or after the last from the first, and as often as the file says. */
  async play() {
    const [signal, { frames, loop }] = [this.stop(), this.#facts];
    this.playing = true;
    try {
      let due = 0;
      for (let turn = this.number < frames - 1 ? this.number : 0; !loop || turn < loop * frames; turn++) {
        const { duration } = await this.#turnTo(turn % frames, due, signal);
        const length = duration > TOO_SHORT ? duration : IN_ITS_PLACE;
        due = Math.max(due, performance.now() - TOO_SHORT) + length; // a late frame is not made up for
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      if (!signal.aborted) this.playing = false;
    }
  }

  /**
   * @param {number} number
   * @param {number} due
   * @param {AbortSignal} signal
   */
  async #turnTo(number, due, signal) {
    const { png, facts } = await this.png(number, signal);
    const image = await imageOf(png, facts, signal);
    await new Promise((resolve) => setTimeout(resolve, Math.min(due - performance.now(), LONGEST_TIMER)));
    if (due && document.hidden) await new Promise(requestAnimationFrame); // until the page is seen again
    if (signal.aborted) URL.revokeObjectURL(image.src);
    signal.throwIfAborted();
    this.number = number;
    this.#show({ image, facts, number });
    return facts;
  }
}
