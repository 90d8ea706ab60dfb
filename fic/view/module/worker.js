// A worker of pool.js. It takes one task at a time, and asks the page for what it must load.
import { FicError, messageOf } from "./errors.js";
import { Libfic } from "./libfic.js";
import { TASKS } from "./tasks.js";

/** @type {Map<string, (reply: { bytes?: Uint8Array<ArrayBuffer>, problem: string }) => void>} */
const awaited = new Map();

const libfic = new Libfic(
  (name) =>
    new Promise((resolve, reject) => {
      awaited.set(name, ({ bytes, problem }) => (bytes ? resolve(bytes) : reject(new FicError("unavailable", problem))));
      postMessage({ needs: name });
    }),
);

onmessage = async ({ data }) => {
  if (data.loaded) return awaited.get(data.loaded)?.(data);
  try {
    const result = await TASKS[/** @type {keyof typeof TASKS} */ (data.task)](libfic, data.file, data.settings);
    const large = Object.values(result).filter((value) => ArrayBuffer.isView(value));
    postMessage({ result }, { transfer: large.map((array) => array.buffer) });
  } catch (error) {
    postMessage({ code: error instanceof FicError ? error.code : "unavailable", message: messageOf(error) });
  }
};
