/** Decodes .fic files, and defines the element `<fic-image>`. */
/// <reference lib="dom" />
/// <reference lib="es2020" />

/** The bytes of a .fic file. */
export type Source = ArrayBufferView | ArrayBuffer | Blob;

export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface DecodeOptions {
  /** The maps are iterated on a grid this many times finer. A whole number; 1 by default. */
  scale?: number;
  /** Only this part of the picture at its scale. */
  region?: Region;
  /** A picture with more pixels at its scale is refused. 2²⁷ by default, or 2²⁸ for all frames together. */
  maxPixels?: number;
  signal?: AbortSignal;
}

/** The array for each type of sample. */
export interface Samples {
  uint8: Uint8Array;
  uint16: Uint16Array;
  uint32: Uint32Array;
  uint64: BigUint64Array;
  int8: Int8Array;
  int16: Int16Array;
  int32: Int32Array;
  int64: BigInt64Array;
  float16: Float32Array;
  float32: Float32Array;
  float64: Float64Array;
}

export type Picture = {
  [Type in keyof Samples]: {
    width: number;
    height: number;
    /** Grey, grey and alpha, RGB, or RGBA. Alpha is not premultiplied. */
    channels: 1 | 2 | 3 | 4;
    type: Type;
    /** Row by row, with each pixel's channels together. No colour profile has been applied. */
    data: Samples[Type];
  };
}[keyof Samples];

/** The very pixels that `fic.decompress` gives, so of the first frame. On a page, the work is done in a worker. */
export function decode(source: Source, options?: DecodeOptions): Promise<Picture>;

/** The picture as a PNG file, with its colour profile and other metadata. */
export function toPng(source: Source, options?: DecodeOptions): Promise<Blob>;

/** "unavailable" means that the file, or a part of the decoder, could not be fetched or run. */
export type FicErrorCode = "not-fic" | "too-new" | "damaged" | "over-limit" | "out-of-memory" | "bad-argument" | "unavailable";

export class FicError extends Error {
  constructor(code: FicErrorCode, message: string);
  readonly code: FicErrorCode;
}

/** `<fic-image>`. It fires `load`, or an `error` event whose `message` names the cause. */
export class FicImage extends HTMLElement {
  src: string;
  alt: string;
  width: number;
  height: number;
  /** "lazy" by default. */
  loading: "lazy" | "eager";
  crossOrigin: string | null;
  /** The frame that is shown, from 0. Setting it stops an animation there, and null lets it play on. */
  get frame(): number;
  set frame(value: number | null);
  /** How many frames or pages the file has. */
  readonly frames: number;
  readonly naturalWidth: number;
  readonly naturalHeight: number;
  readonly currentSrc: string;
  readonly complete: boolean;
  /** Loads the picture now, wherever the element is, and settles when it is shown. */
  decode(): Promise<void>;
}

declare global {
  interface HTMLElementTagNameMap {
    "fic-image": FicImage;
  }
}
