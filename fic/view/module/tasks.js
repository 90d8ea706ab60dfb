// All that can be asked about a file, in a worker or on the caller's own thread.
import { pngOf } from "./png.js";

/**
 * @import { Bytes, Facts, Libfic, Picture, Settings } from "./libfic.js"
 *
 * @typedef {[black: number, white: number]} Shades The values that a file with units is shown between.
 * @typedef {{ image: ImageData, tiled: boolean }} Start It is tiled or stretched over the picture.
 * @typedef {Omit<Settings, "start"> & { toKeep?: boolean, shades?: Shades, start?: Start }} PngSettings
 * @typedef {typeof TASKS} Tasks
 */

const WHITE = 65535;

/**
 * As fic's PNG files do: numbers from 0 to 1, or to 255, show as such, and others fill the range.
 * @param {Picture} picture
 * @param {Facts} facts
 * @returns {Shades}
 */
function shadesOf({ data, channels }, { offset, unit }) {
  const levels = /** @type {Uint16Array} */ (data);
  let [least, most] = [WHITE, 0];
  for (let index = 0; index < levels.length; index++) {
    if (channels % 2 === 0 && index % channels === channels - 1) continue;
    least = Math.min(least, levels[index]);
    most = Math.max(most, levels[index]);
  }
  const [low, high] = [offset + unit * least, offset + unit * most];
  return low >= 0 && high <= 255 + 1e-6 ? [0, high <= 1 + 1e-6 ? 1 : 255] : [low, high];
}

/**
 * @param {Picture} picture
 * @param {Facts} facts
 * @param {Shades} shades
 */
function stretch({ data, channels }, { offset, unit }, [black, white]) {
  const levels = /** @type {Uint16Array} */ (data);
  const table = Uint16Array.from({ length: WHITE + 1 }, (_, level) => {
    const shade = Math.min(Math.max((offset + unit * level - black) * (WHITE / (white - black || 1)), 0), WHITE);
    return shade + 2 ** 52 - 2 ** 52; // rounds halves to even, as NumPy does
  });
  for (let index = 0; index < levels.length; index++) {
    if (channels % 2 || index % channels < channels - 1) levels[index] = table[levels[index]];
  }
}

/**
 * @param {Start} start
 * @param {Facts} facts
 */
function startPixels({ image, tiled }, { width, height, channels }) {
  const { data } = image;
  const pixels = new Uint8Array(width * height * (channels > 2 ? 3 : 1));
  /** @type {(place: number, side: number, own: number) => number} */
  const within = (place, side, own) => (tiled ? place % own : Math.floor((place * own) / side));
  for (let y = 0, to = 0; y < height; y++) {
    const row = within(y, height, image.height) * image.width;
    for (let x = 0; x < width; x++) {
      const from = 4 * (row + within(x, width, image.width));
      if (channels > 2) for (let channel = 0; channel < 3; channel++) pixels[to++] = data[from + channel];
      else pixels[to++] = Math.round(0.299 * data[from] + 0.587 * data[from + 1] + 0.114 * data[from + 2]);
    }
  }
  return pixels;
}

export const TASKS = {
  /** @type {(libfic: Libfic, file: Bytes, settings: Settings) => Promise<Facts>} */
  facts: (libfic, file, settings) => libfic.use((instance) => instance.inspect(file, settings).facts),

  /** @type {(libfic: Libfic, file: Bytes, settings: Settings) => Promise<Picture>} */
  pixels: (libfic, file, settings) =>
    libfic.use(async (instance) => {
      await libfic.prepare(instance, file, settings);
      return instance.decode(file, settings).picture;
    }),

  /** @type {(libfic: Libfic, file: Bytes, settings: PngSettings) => Promise<{ png: Blob, facts: Facts, shades?: Shades, bound: number }>} */
  png: (libfic, file, { start, shades, ...settings }) =>
    libfic.use(async (instance) => {
      const facts = await libfic.prepare(instance, file, { ...settings, levels: true });
      const { picture, bound } = instance.decode(file, { ...settings, levels: true, start: start && startPixels(start, facts) });
      if (facts.type !== picture.type) stretch(picture, facts, (shades ??= shadesOf(picture, facts)));
      return { png: await pngOf(picture, facts.metadata, settings), facts, shades, bound };
    }),

  /** @type {(libfic: Libfic, file: Bytes, settings: { ticket: number, number: number, shades?: Shades, toKeep?: boolean }) => Promise<{ png: Blob, facts: Facts }>} */
  frame: (libfic, file, { ticket, number, shades, toKeep }) =>
    libfic.use(async (instance) => {
      const { picture, facts } = await libfic.frame(instance, file, ticket, number);
      if (facts.type !== picture.type) stretch(picture, facts, shades ?? shadesOf(picture, facts));
      return { png: await pngOf(picture, facts.metadata, { toKeep }), facts };
    }),

  /** @type {(libfic: Libfic, file: Bytes, settings: Settings) => Promise<{ fields: string[], numbers: Float32Array }>} */
  blocks: (libfic, file, settings) =>
    libfic.use(async (instance) => {
      await libfic.prepare(instance, file, settings);
      return instance.blocks(file);
    }),
};
