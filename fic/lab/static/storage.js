// Keeping the user's work in the browser, so that neither a reload nor another browser tab loses any.
import { say } from "./messages.js";

/** @typedef {Record<string, any>} Values */

const UNSAVED = "This browser will not store your work, so a reload would lose it.";
const [MOST_UNDOS, KEPT_UNDOS] = [200, 10];

/** @type {(key: string) => { work?: Values, settings?: Values, past?: string[] }} */
function stored(key) {
  try {
    return JSON.parse(localStorage.getItem(key) ?? "{}") ?? {};
  } catch {
    return {};
  }
}

/**
 * Plain values, of which `work` can be undone and `settings` cannot, but for the view of each step.
 * All browser tabs show the same work, and each stores only the settings that it has changed.
 */
export class Notebook {
  /** Is called when another browser tab has changed the work. */
  onreplaced = () => {};
  #key;
  #blank;
  /** @type {string[]} */
  #past = [];
  /** @type {string[]} */
  #future = [];
  #committed = "";
  /** What was in the store when this tab last looked, and what this tab then held. */
  #seen = { stored: "", work: "", settings: /** @type {Values} */ ({}) };

  /**
   * @param {string} name
   * @param {Values} work
   * @param {Values} settings
   */
  constructor(name, work, settings) {
    this.#key = `fic-lab/${name}`;
    this.#blank = work;
    const found = stored(this.#key);
    /** @type {Values} */
    this.work = work;
    /** @type {Values} */
    this.settings = { ...settings, ...found.settings };
    this.#seen.settings = structuredClone(this.settings);
    this.#adopt(found);
    // A page that the browser has put to sleep hears of no change.
    for (const type of ["storage", "pageshow", "visibilitychange"]) addEventListener(type, () => this.#catchUp());
  }

  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** Make the changes since the last commit one step to undo. */
  commit() {
    if (JSON.stringify(this.work) !== this.#committed) {
      this.#past = [...this.#past.slice(1 - MOST_UNDOS), this.#step];
      this.#future = [];
    }
    this.amend();
  }

  /** Make them part of the last step. */
  amend() {
    this.#committed = JSON.stringify(this.work);
    this.save();
  }

  undo() { this.#travel(this.#past, this.#future); }
  redo() { this.#travel(this.#future, this.#past); }

  get #step() { return JSON.stringify({ ...JSON.parse(this.#committed), view: this.settings.view ?? null }); }

  /** @type {(from: string[], to: string[]) => void} */
  #travel(from, to) {
    const step = from.pop();
    if (!step) return;
    to.push(this.#step);
    const { view = this.settings.view, ...work } = JSON.parse(step);
    this.settings.view = view;
    this.work = { ...structuredClone(this.#blank), ...work };
    this.amend();
  }

  /** @param {ReturnType<typeof stored>} found */
  #adopt({ work, past = [] }) {
    this.work = { ...structuredClone(this.#blank), ...work };
    [this.#past, this.#future] = [past, []];
    this.#seen.work = this.#committed = JSON.stringify(this.work);
    this.#seen.stored = JSON.stringify(work);
  }

  /** If both tabs have changed the work, the other's becomes the step to undo. */
  #catchUp() {
    const found = stored(this.#key);
    const theirs = JSON.stringify(found.work);
    if (!found.work || theirs === this.#seen.stored) return found;
    this.#seen.stored = theirs;
    if (JSON.stringify(this.work) !== this.#seen.work) this.#past.push(theirs);
    else {
      this.#adopt(found);
      queueMicrotask(() => this.onreplaced());
    }
    return found;
  }

  save() {
    const found = this.#catchUp();
    const own = Object.entries(this.settings).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(this.#seen.settings[key]));
    const all = { work: JSON.parse(this.#committed), settings: { ...found.settings, ...Object.fromEntries(own) } };
    // Where room is short, the work matters more than the way back from it.
    for (const past of [this.#past.slice(-KEPT_UNDOS), []]) {
      try {
        localStorage.setItem(this.#key, JSON.stringify({ ...all, past }));
        this.#seen = { stored: this.#committed, work: this.#committed, settings: structuredClone(this.settings) };
        return;
      } catch {
        if (!past.length) return say(UNSAVED);
      }
    }
  }
}

/** @type {<T>(request: IDBRequest<T>) => Promise<T>} */
function done(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

/** @param {IDBTransactionMode} mode */
async function shelf(mode) {
  const opening = indexedDB.open("fic-lab");
  opening.onupgradeneeded = () => opening.result.createObjectStore("files");
  return (await done(opening)).transaction("files", mode).objectStore("files");
}

/** @param {string} key */
export const keptFile = (key) => shelf("readonly").then((files) => done(files.get(key))).catch(() => undefined);
/** @type {(key: string, file: unknown) => Promise<unknown>} */
export const keepFile = (key, file) => shelf("readwrite").then((files) => done(files.put(file, key))).catch(() => say(UNSAVED));
