// Decodes .fic files, and defines <fic-image>. types.d.ts describes all that is public.
import { decoder } from "./decoder.js";
import { FicImage } from "./element.js";
import { FicError } from "./errors.js";

/** @import { DecodeOptions, Source } from "./types.d.ts" */

/**
 * A copy, since the caller may change its bytes while the task waits.
 * @param {Source} source
 */
async function fileOf(source) {
  if (ArrayBuffer.isView(source)) return new Uint8Array(source.buffer, source.byteOffset, source.byteLength).slice();
  const kind = Object.prototype.toString.call(source).slice(8, -1); // also of another frame's objects
  if (kind.endsWith("ArrayBuffer")) return new Uint8Array(/** @type {ArrayBuffer} */ (source)).slice();
  if (kind === "Blob" || kind === "File") return new Uint8Array(await /** @type {Blob} */ (source).arrayBuffer());
  throw new TypeError(`a .fic file must be a Uint8Array, an ArrayBuffer or a Blob; got ${kind}`);
}

/** @param {DecodeOptions} options */
function settingsOf({ scale = 1, region, maxPixels }) {
  /** @type {(name: string, value: number, least: number, most?: number) => number} */
  const whole = (name, value, least, most = 2 ** 31) => {
    if (value >= least && value <= most && Math.floor(value) === value && typeof value === "number") return value;
    throw new FicError("bad-argument", `${name} must be a whole number from ${least} ${value > most ? `to ${most}` : "up"}; got ${value}`);
  };
  return {
    scale: whole("scale", scale, 1),
    maxPixels: maxPixels === undefined ? undefined : whole("maxPixels", maxPixels, 1, Infinity),
    region: region && {
      x: whole("region.x", region.x, 0),
      y: whole("region.y", region.y, 0),
      width: whole("region.width", region.width, 1),
      height: whole("region.height", region.height, 1),
    },
  };
}

/** @type {typeof import("./types.d.ts").decode} */
export async function decode(source, options = {}) {
  const settings = settingsOf(options);
  return decoder.run("pixels", await fileOf(source), settings, options.signal);
}

/** @type {typeof import("./types.d.ts").toPng} */
export async function toPng(source, options = {}) {
  const settings = { ...settingsOf(options), toKeep: true };
  return (await decoder.run("png", await fileOf(source), settings, options.signal)).png;
}

export { FicError, FicImage };

if (globalThis.customElements && !customElements.get("fic-image")) customElements.define("fic-image", FicImage);
