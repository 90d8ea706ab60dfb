// A file's blocks, as the library lists them: finding one, and drawing them.
import { bytesOf } from "./server.js";

const TURNS = ["unturned", "mirrored left to right", "mirrored top to bottom", "turned by 180°", "mirrored in its diagonal", "turned 90° clockwise", "turned 90° anticlockwise", "mirrored in its other diagonal"];
const [BLOCK, DOMAIN] = ["#ff2d7a", "#00d492"];
const [FLAT, MAPPED, COPIED, EXTENDED] = [0, 1, 2, 3];
const OUTLINES = ["#2882ff", "#ff9600", "#19c85a", "#d246e6"];
const COMPASS = ["the right", "the upper right", "above", "the upper left", "the left", "the lower left"];

const windowOf = (block) => [block.x, block.y, block.x + block.width, block.y + block.height];

/** What a map reads. An extension reads the pixels along its top and left sides. */
function domainOf(block) {
  if (block.type === EXTENDED) return [block.x - 1, block.y - 1, block.x + block.width, block.y + block.height];
  return [block.domain_x, block.domain_y, block.domain_x + block.domain_width, block.domain_y + block.domain_height];
}

export class Partition {
  constructor({ blocks, fields, facts }) {
    Object.assign(this, { fields, numbers: new Float32Array(bytesOf(blocks).buffer), width: facts.width, height: facts.height });
    this.owners = new Int32Array(this.width * this.height);
    this.outlines = OUTLINES.map(() => new Path2D());
    for (let index = 0; index < this.numbers.length / fields.length; index++) {
      const { x, y, width, height, type } = this.#block(index);
      for (let row = y; row < y + height; row++) this.owners.fill(index, row * this.width + x, row * this.width + x + width);
      const outline = this.outlines[type];
      outline.moveTo(x, y + height);
      outline.lineTo(x, y);
      outline.lineTo(x + width, y);
      if (type !== FLAT) outline.lineTo(x + width, y + height), outline.closePath();
    }
  }

  #block(index) {
    return Object.fromEntries(this.fields.map((name, place) => [name, this.numbers[index * this.fields.length + place]]));
  }

  at([x, y]) {
    const inside = x >= 0 && y >= 0 && x < this.width && y < this.height;
    return inside ? this.#block(this.owners[Math.floor(y) * this.width + Math.floor(x)]) : undefined;
  }

  /** The outlines, drawn once for each view, as they can be very many. */
  paint(pane) {
    const { canvas } = pane;
    const key = JSON.stringify([pane.window, canvas.width]);
    if (this.drawn?.key !== key) {
      const sheet = new OffscreenCanvas(canvas.width, canvas.height);
      const context = sheet.getContext("2d");
      const scale = devicePixelRatio / pane.pixel;
      context.setTransform(scale, 0, 0, scale, ...pane.toScreen([0, 0]).map((part) => part * devicePixelRatio));
      context.lineWidth = Math.min(pane.pixel, 0.45);
      for (const type of [FLAT, EXTENDED, COPIED, MAPPED]) {
        context.strokeStyle = OUTLINES[type];
        context.stroke(this.outlines[type]);
      }
      this.drawn = { key, sheet };
    }
    pane.context.drawImage(this.drawn.sheet, 0, 0, pane.width, pane.height);
  }
}

export function paintPointed(pane, block) {
  const middle = ([left, top, right, bottom]) => [(left + right) / 2, (top + bottom) / 2];
  const marks = [...(block.s ? [[domainOf(block), DOMAIN]] : []), [windowOf(block), BLOCK]];
  if (block.type === MAPPED || block.type === COPIED) pane.line(marks.map(([window]) => middle(window)), { strokeStyle: "white", lineWidth: 1.5 }, { dash: [4, 3] });
  for (const [window, colour] of marks) {
    for (const [strokeStyle, lineWidth] of [["#0008", 4], [colour, 2]]) {
      pane.with({ strokeStyle, lineWidth }, (context) => context.strokeRect(...pane.boxOf(window)));
    }
  }
}

/** Fill the card on a block: its domain and itself, enlarged, and its map in words. */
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
  parts.domainName.textContent = block?.type > MAPPED ? "source" : "domain block";
  parts.blockFacts.textContent = block ? inWords(block) + (hybrid ? " DCT coefficients may correct it." : "") : "Point at the decoded picture, or tap it.";
}

function inWords(block) {
  const range = `The ${block.width}×${block.height} range block at (${block.x}, ${block.y})`;
  const source = `(${block.domain_x}, ${block.domain_y})`;
  const [s, o] = [block.s.toFixed(2), String(Math.round(block.o))].map((text) => text.replace("-", "−"));
  const fit = block.s === 1 && block.o === 0 ? "" : ` Each value is multiplied by s\u00a0=\u00a0${s}, and o\u00a0=\u00a0${o} is added.`;
  const blurred = block.soft ? "blurred " : "";
  if (block.type === MAPPED) return `${range} is the domain block at ${source}, shrunk to half its width${block.isometry ? ` and ${TURNS[block.isometry]}` : ""}.${fit}`;
  if (block.type === COPIED) return `${range} is a ${blurred}copy of the pixels at ${source}, at the same size.${fit}`;
  if (block.type === FLAT) return `${range} is flat. It needs no domain block: it is filled with the one level ${o}.`;
  const way = Number.isNaN(block.angle) ? "blending from above and from the left" : `from ${COMPASS[Math.round(block.angle / 45)]}`;
  return `${range} continues the ${blurred}pixels along its border, ${way}.${fit}`;
}
