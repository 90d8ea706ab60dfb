// Workers that take tasks in turn, so that decoding never stalls the page.
import { FicError, messageOf } from "./errors.js";

/**
 * @import { Bytes, Loader } from "./libfic.js"
 * @import { Tasks } from "./tasks.js"
 * @typedef {{ message: object, signal?: AbortSignal, resolve: (result: any) => void, reject: (error: unknown) => void }} Order
 */

const GRACE = 200; // milliseconds in which an unwanted task may end, before its worker is replaced

export class Pool {
  /** @type {Order[]} */
  #waiting = [];
  /** @type {Worker[]} */
  #idle = [];
  #room;
  #spawn;
  #load;

  /**
   * @param {number} size
   * @param {() => Promise<Worker>} spawn
   * @param {Loader} load
   */
  constructor(size, spawn, load) {
    this.#room = size;
    this.#spawn = spawn;
    this.#load = load;
  }

  /**
   * @template {keyof Tasks} Task
   * @param {Task} task
   * @param {Bytes} file
   * @param {Parameters<Tasks[Task]>[2]} settings
   * @param {AbortSignal} [signal]
   * @returns {Promise<Awaited<ReturnType<Tasks[Task]>>>}
   */
  run(task, file, settings, signal) {
    let giveUp = () => {};
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      signal?.addEventListener("abort", (giveUp = () => reject(signal.reason)));
      this.#waiting.push({ message: { task, file, settings }, signal, resolve, reject });
      if (this.#room) this.#work();
    }).finally(() => signal?.removeEventListener("abort", giveUp));
  }

  async #work() {
    this.#room--;
    for (let order; (order = this.#waiting.shift()); ) {
      try {
        if (!order.signal?.aborted) await this.#carryOut(order, this.#idle.pop() ?? (await this.#spawn()));
      } catch (error) {
        order.reject(error instanceof FicError ? error : new FicError("unavailable", `the decoder's worker cannot run: ${messageOf(error)}`));
      }
    }
    this.#room++;
  }

  /**
   * @param {Order} order
   * @param {Worker} worker
   */
  async #carryOut({ message, signal, resolve, reject }, worker) {
    const over = new AbortController();
    try {
      const reply = await new Promise((replied, failed) => {
        worker.onmessage = ({ data }) => (data.needs ? this.#supply(worker, data.needs) : replied(data));
        worker.onerror = (event) => failed(event.message ?? "its script did not load");
        signal?.addEventListener("abort", () => setTimeout(failed, GRACE), { signal: over.signal });
        worker.postMessage(message);
      });
      this.#idle.push(worker);
      if (reply.result) resolve(reply.result);
      else reject(new FicError(reply.code, reply.message));
    } catch (error) {
      worker.terminate();
      throw error;
    } finally {
      over.abort();
    }
  }

  /**
   * @param {Worker} worker
   * @param {string} name
   */
  async #supply(worker, name) {
    try {
      worker.postMessage({ loaded: name, bytes: await this.#load(name) });
    } catch (error) {
      worker.postMessage({ loaded: name, problem: messageOf(error) });
    }
  }
}

/** @param {Bytes} script */
export function workerOf(script) {
  const address = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  const worker = new Worker(address);
  for (const type of ["message", "error"]) worker.addEventListener(type, () => URL.revokeObjectURL(address), { once: true });
  return worker;
}
