// A file's blocks, as the library lists them: finding one, and drawing them.
import { bytesOf } from "./server.js";

const TURNS = ["as it is", "mirrored left to right", "mirrored top to bottom", "turned half round", "mirrored in its diagonal", "turned a quarter clockwise", "turned a quarter anticlockwise", "mirrored in its other diagonal"];
const [BLOCK, DOMAIN] = ["#ff2d7a", "#00d492"];

const windowOf = (block) => [block.x, block.y, block.x + block.width, block.y + block.height];
const domainOf = (block) => [block.domain_x, block.domain_y, block.domain_x + block.domain_width, block.domain_y + block.domain_height];

export class Partition {
  constructor({ blocks, fields, facts }) {
    Object.assign(this, { fields, numbers: new Float32Array(bytesOf(blocks).buffer), width: facts.width, height: facts.height });
    this.owners = new Int32Array(this.width * this.height);
    this.outlines = [new Path2D(), new Path2D()];
    for (let index = 0; index < this.numbers.length / fields.length; index++) {
      const { x, y, width, height, s } = this.#block(index);
      for (let row = y; row < y + height; row++) this.owners.fill(index, row * this.width + x, row * this.width + x + width);
      const outline = this.outlines[Number(s !== 0)];
      outline.moveTo(x, y + height);
      outline.lineTo(x, y);
      outline.lineTo(x + width, y);
      if (s) outline.lineTo(x + width, y + height), outline.closePath();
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
      for (const [index, colour] of ["#2882ff", "#ff9600"].entries()) {
        context.strokeStyle = colour;
        context.stroke(this.outlines[index]);
      }
      this.drawn = { key, sheet };
    }
    pane.context.drawImage(this.drawn.sheet, 0, 0, pane.width, pane.height);
  }
}

export function paintPointed(pane, block) {
  const middle = ([left, top, right, bottom]) => [(left + right) / 2, (top + bottom) / 2];
  const marks = [...(block.s ? [[domainOf(block), DOMAIN]] : []), [windowOf(block), BLOCK]];
  if (block.s) pane.line(marks.map(([window]) => middle(window)), { strokeStyle: "white", lineWidth: 1.5 }, { dash: [4, 3] });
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
  if (!block) return void (parts.blockFacts.textContent = "Point at the picture.");
  const place = `${block.width}×${block.height} at (${block.x}, ${block.y})`;
  const terms = hybrid ? ", plus any DCT coefficients" : "";
  parts.blockFacts.textContent = block.s
    ? `${place}: its domain at (${block.domain_x}, ${block.domain_y}), halved, ${TURNS[block.isometry]}, times ${block.s.toFixed(2)}, plus ${Math.round(block.o)}${terms}.`
    : `${place} has no domain: it is just the level ${Math.round(block.o)}${terms}.`;
}
