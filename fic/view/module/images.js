// From a PNG file to an image that is ready to be shown.
import { FicError } from "./errors.js";

/**
 * The caller revokes its `src`.
 * @param {Blob} png
 * @param {{ width: number, height: number }} size
 * @param {AbortSignal} [signal]
 */
export async function imageOf(png, { width, height }, signal) {
  const image = Object.assign(new Image(), { alt: "", decoding: "async", src: URL.createObjectURL(png) });
  try {
    await new Promise((resolve, reject) => {
      image.onload = resolve;
      image.onerror = () => reject(new FicError("over-limit", `this browser cannot show a picture of ${width}×${height} pixels`));
    });
    await image.decode().catch(() => {}); // a large one may be refused here, and shown all the same
    signal?.throwIfAborted();
    return image;
  } catch (error) {
    URL.revokeObjectURL(image.src);
    throw error;
  }
}
