// A file's blocks, as the library lists them: finding one, and drawing them. The viewer uses this too.

/**
 * @import { Box, Pane, Point } from "./view.js"
 * @typedef {Record<string, number>} Block If its `o` is NaN, its map is fitted to its `mean`.
 */

const TURNS = ["unturned", "mirrored left to right", "mirrored top to bottom", "turned by 180°", "mirrored in its diagonal", "turned 90° clockwise", "turned 90° anticlockwise", "mirrored in its other diagonal"];
const [BLOCK, DOMAIN] = ["#ff2d7a", "#00d492"];
const [FLAT, MAPPED, COPIED, EXTENDED] = [0, 1, 2, 3];
export const OUTLINES = ["#2882ff", "#ff9600", "#19c85a", "#d246e6"];
const COMPASS = ["the right", "the upper right", "above", "the upper left", "the left", "the lower left"];
const MANY_BLOCKS = 100_000; // among more, those under FINEST pixels of the page are not drawn
const FINEST = 3;

/** @type {(block: Block) => Box} */
const windowOf = (block) => [block.x, block.y, block.x + block.width, block.y + block.height];

/**
 * What a map reads. An extension reads the pixels along its top and left sides.
 * @param {Block} block
 * @returns {Box}
 */
function domainOf(block) {
  if (block.type === EXTENDED) return [block.x - 1, block.y - 1, block.x + block.width, block.y + block.height];
  return [block.domain_x, block.domain_y, block.domain_x + block.domain_width, block.domain_y + block.domain_height];
}

export class Partition {
  /** @type {{ key: string, sheet: OffscreenCanvas } | undefined} */
  #drawn;

  /**
   * @param {string[]} fields
   * @param {Float32Array} numbers Each block's fields, one block after another.
   */
  constructor(fields, numbers) {
    this.fields = fields;
    this.numbers = numbers;
    this.count = numbers.length / fields.length;
  }

  /**
   * @param {Box} window
   * @param {(row: number, x: number, y: number, width: number, height: number) => void} visit
   */
  #eachIn([left, top, right, bottom], visit) {
    const { fields, numbers } = this;
    const places = ["x", "y", "width", "height"].map((name) => fields.indexOf(name));
    for (let row = 0; row < numbers.length; row += fields.length) {
      const x = numbers[row + places[0]], y = numbers[row + places[1]];
      const width = numbers[row + places[2]], height = numbers[row + places[3]];
      if (x <= right && y <= bottom && x + width > left && y + height > top) visit(row, x, y, width, height);
    }
  }

  /** @param {Point} point */
  at([x, y]) {
    /** @type {Block | undefined} */
    let found;
    this.#eachIn([x, y, x, y], (row) => (found = Object.fromEntries(this.fields.map((name, place) => [name, this.numbers[row + place]]))));
    return found;
  }

  /**
   * A path for each type of block.
   * @param {Pane} pane
   */
  #outlinesIn(pane) {
    const outlines = OUTLINES.map(() => new Path2D());
    const [place, least] = [this.fields.indexOf("type"), this.count > MANY_BLOCKS ? FINEST * pane.pixel : 0];
    this.#eachIn(pane.window, (row, x, y, width, height) => {
      if (Math.min(width, height) < least) return;
      const type = this.numbers[row + place];
      if (type !== FLAT) return outlines[type].rect(x, y, width, height);
      outlines[type].moveTo(x, y + height);
      outlines[type].lineTo(x, y);
      outlines[type].lineTo(x + width, y);
    });
    return outlines;
  }

  /**
   * The outlines, drawn once for each view, as they can be very many.
   * @param {Pane} pane
   */
  paint(pane) {
    const { canvas } = pane;
    const key = JSON.stringify([pane.window, canvas.width]);
    if (this.#drawn?.key !== key) {
      const sheet = new OffscreenCanvas(canvas.width, canvas.height);
      const context = /** @type {OffscreenCanvasRenderingContext2D} */ (sheet.getContext("2d"));
      const [scale, [left, top], outlines] = [devicePixelRatio / pane.pixel, pane.toScreen([0, 0]), this.#outlinesIn(pane)];
      context.setTransform(scale, 0, 0, scale, left * devicePixelRatio, top * devicePixelRatio);
      context.lineWidth = Math.min(pane.pixel, Math.max(pane.pixel / 4, 0.45));
      for (const type of [FLAT, EXTENDED, COPIED, MAPPED]) {
        context.strokeStyle = OUTLINES[type];
        context.stroke(outlines[type]);
      }
      this.#drawn = { key, sheet };
    }
    pane.context.drawImage(this.#drawn.sheet, 0, 0, pane.width, pane.height);
  }
}

/**
 * The point just past a block's side, to which an arrow key leads.
 * @param {{ x: number, y: number, width: number, height: number } | Block} block
 * @param {Point} arrow
 * @returns {Point}
 */
export const beside = ({ x, y, width, height }, [right, up]) => [x + width / 2 + right * (width / 2 + 0.5), y + height / 2 - up * (height / 2 + 0.5)];

/**
 * @param {Pane} pane
 * @param {Block} block
 */
export function paintPointed(pane, block) {
  /** @type {(window: Box) => Point} */
  const middle = ([left, top, right, bottom]) => [(left + right) / 2, (top + bottom) / 2];
  /** @type {[Box, string][]} */
  const marks = [[windowOf(block), BLOCK]];
  if (block.s) marks.unshift([domainOf(block), DOMAIN]);
  if (block.type === MAPPED || block.type === COPIED) pane.line(marks.map(([window]) => middle(window)), { strokeStyle: "white", lineWidth: 1.5 }, { dash: [4, 3] });
  for (const [window, colour] of marks) {
    for (const pen of [{ strokeStyle: "#0008", lineWidth: 4 }, { strokeStyle: colour, lineWidth: 2 }]) {
      pane.with(pen, (context) => context.strokeRect(...pane.boxOf(window)));
    }
  }
}

/**
 * Fill the card on a block: its domain and itself, enlarged, and its map in words.
 * @param {Record<string, any>} parts
 * @param {Block} [block]
 * @param {CanvasImageSource} [picture]
 * @param {boolean} [hybrid]
 */
export function showPointed(parts, block, picture, hybrid) {
  for (const [canvas, window] of [[parts.domainThumb, block?.s && domainOf(block)], [parts.blockThumb, block && windowOf(block)]]) {
    const context = canvas.getContext("2d");
    context.clearRect(0, 0, canvas.width, canvas.height);
    if (!window) continue;
    const [width, height] = [window[2] - window[0], window[3] - window[1]];
    const [across, down] = [width, height].map((side) => (side * canvas.width) / Math.max(width, height));
    context.imageSmoothingEnabled = false;
    context.drawImage(picture, window[0], window[1], width, height, (canvas.width - across) / 2, (canvas.height - down) / 2, across, down);
  }
  parts.domainName.textContent = block && block.type > MAPPED ? "source" : "domain block";
  parts.blockFacts.textContent = block ? inWords(block) + (hybrid ? " DCT coefficients may correct it." : "") : "Point at the decoded picture, or tap it.";
}

/** @param {Block} block */
function inWords(block) {
  const range = `The ${block.width}×${block.height} range block at (${block.x}, ${block.y})`;
  const source = `(${block.domain_x}, ${block.domain_y})`;
  const [s, o] = [block.s.toFixed(2), String(Math.round(block.o))].map((text) => text.replace("-", "−"));
  const shift = Number.isNaN(block.o) ? `shifted so that the mean is ${Math.round(block.mean)}` : `o\u00a0=\u00a0${o} is added`;
  const fit = block.s === 1 && block.o === 0 ? "" : ` Each value is multiplied by s\u00a0=\u00a0${s}, and ${shift}.`;
  const blurred = block.soft ? "blurred " : "";
  if (block.type === MAPPED) return `${range} is the domain block at ${source}, shrunk to half its width${block.isometry ? ` and ${TURNS[block.isometry]}` : ""}.${fit}`;
  if (block.type === COPIED) return `${range} is a ${blurred}copy of the pixels at ${source}, at the same size.${fit}`;
  if (block.type === FLAT) return `${range} is flat. It needs no domain block: it is filled with the one level ${o}.`;
  const way = Number.isNaN(block.angle) ? "blending from above and from the left" : `from ${COMPASS[Math.round(block.angle / 45)]}`;
  return `${range} continues the ${blurred}pixels along its border, ${way}.${fit}`;
}
