// Why a file cannot be decoded.

/** @typedef {import("./types.d.ts").FicErrorCode} FicErrorCode */

export class FicError extends Error {
  name = "FicError";

  /**
   * @param {FicErrorCode} code
   * @param {string} message
   */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
