// Box counting on request: the grids over the attractor, and the plot.
import { grouped } from "./page.js";
import { ask, guarded, pictureOf } from "./server.js";

export class BoxCounter {
  shown;

  constructor(parts, system, changed) {
    Object.assign(this, { parts, changed });
    parts.boxLevel.oninput = () => this.#show();
    parts.countBoxes.onclick = guarded(async () => {
      if (this.shown) return this.forget();
      const asked = JSON.stringify(system());
      const answer = await ask("copier/boxes", system());
      for (const grid of answer.grids) grid.picture = await pictureOf(grid.picture);
      if (asked !== JSON.stringify(system())) return; // the lenses have moved meanwhile
      this.shown = answer;
      parts.boxLevel.max = answer.grids.length - 1;
      parts.boxLevel.value = Math.max(answer.grids.findIndex((grid) => grid.across >= 8), 0);
      parts.boxPlot.src = `data:image/png;base64,${answer.plot}`;
      this.#show();
    });
  }

  get #grid() { return this.shown?.grids[this.parts.boxLevel.value]; }

  forget() {
    this.shown = undefined;
    this.#show();
  }

  #show() {
    const { parts } = this;
    parts.boxLevel.hidden = parts.boxPlot.hidden = !this.shown;
    parts.countBoxes.textContent = this.shown ? "Hide boxes" : "Count boxes";
    parts.boxCount.textContent = this.#grid ? `${this.#grid.across} across: ${grouped(this.#grid.count)} meet it` : "";
    this.changed();
  }

  paint(pane) {
    if (!this.#grid) return;
    const { picture, window: [left, bottom, right, top] } = this.#grid;
    const side = (right - left) / picture.width;
    pane.picture(this.#grid, { imageSmoothingEnabled: false, globalAlpha: 0.8 });
    if (side < 4 * pane.pixel) return;
    const style = { strokeStyle: "#3c4458", lineWidth: side < 12 * pane.pixel ? 0.3 : 0.8 };
    for (let column = 0; column <= picture.width; column++) pane.line([[left + column * side, bottom], [left + column * side, top]], style);
    for (let row = 0; row <= picture.height; row++) pane.line([[left, bottom + row * side], [right, bottom + row * side]], style);
  }
}
