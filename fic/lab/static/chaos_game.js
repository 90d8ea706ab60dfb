// The chaos game's controls: a point at a time, or a growing cloud.
import { counted, pause } from "./basics.js";
import { ask, guarded } from "./server.js";

const MOST_POINTS = 1_000_000;
const LONGEST_TRAIL = 500;

export class ChaosGame {
  #running = false;
  #moves = Promise.resolve();

  constructor(parts, notebook, editor, system, changed) {
    Object.assign(this, { parts, notebook, editor, system, changed, settings: notebook.settings });
    // Each move starts where the last one ended, however fast the clicks come.
    const move = (lens) => (this.#moves = this.#moves.then(guarded(() => this.#move(lens))));
    parts.randomPoint.onclick = () => move(null);
    parts.chosenPoint.onclick = () => move(editor.selected);
    parts.run.onclick = () => (this.#running ? this.halt() : this.#run());
    parts.clearPoints.onclick = () => {
      Object.assign(this.settings, { trail: [], points: 0 });
      this.halt();
      changed();
    };
  }

  /** A notebook may hold more than are played. */
  get points() { return Math.min(this.settings.points, MOST_POINTS); }

  startAt(point) {
    this.settings.trail = [{ point }];
    this.changed();
  }

  async #move(lens) {
    const [left, bottom, right, top] = this.notebook.work.frame;
    const trail = this.settings.trail.length ? this.settings.trail : [{ point: [(left + right) / 2, (bottom + top) / 2] }];
    const next = await ask("copier/point", { ...this.system(), point: trail.at(-1).point, lens });
    this.settings.trail = [...trail.slice(1 - LONGEST_TRAIL), next];
    this.changed();
  }

  async #run() {
    const run = (this.#running = {});
    if (this.settings.points >= MOST_POINTS) this.settings.points = 0;
    while (this.#running === run && this.settings.points < MOST_POINTS) {
      this.settings.points = Math.min(Math.ceil(1.2 * this.settings.points + 10), MOST_POINTS);
      this.changed();
      await pause(120);
    }
    if (this.#running === run) this.halt();
  }

  halt() {
    this.#running = false;
    this.show();
  }

  show() {
    const count = this.points + this.settings.trail.filter((step) => "lens" in step).length;
    this.parts.run.textContent = this.#running ? "Pause" : "Run";
    this.parts.pointCount.textContent = counted(count, "point");
  }

  paint(pane) {
    const { trail } = this.settings;
    const colour = ({ lens }) => (lens === undefined ? "#141c30" : this.editor.colour(lens));
    if (trail.length > 1) pane.line(trail.slice(-2).map((step) => step.point), { strokeStyle: colour(trail.at(-1)) }, { dash: [4, 4] });
    for (const step of trail) pane.dot(step.point, step === trail.at(-1) ? 6 : 3, { fillStyle: colour(step) });
  }
}
