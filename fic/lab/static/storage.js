// Keeping the user's work in the browser, so that a reload loses nothing.
import { say } from "./server.js";

const UNSAVED = "This browser will not store your work, so a reload would lose it.";
const MOST_UNDOS = 200;

function stored(key) {
  try {
    return JSON.parse(localStorage.getItem(`fic-lab/${key}`)) ?? {};
  } catch {
    return {};
  }
}

/** Plain values, of which `work` can be undone and `settings` cannot. */
export class Notebook {
  #key;
  #past = [];
  #future = [];
  #committed;

  constructor(key, work, settings) {
    const found = stored(key);
    this.#key = key;
    this.work = { ...work, ...found.work };
    this.settings = { ...settings, ...found.settings };
    this.#committed = JSON.stringify(this.work);
    this.#past = found.past ?? [];
  }

  get canUndo() { return this.#past.length > 0; }
  get canRedo() { return this.#future.length > 0; }

  /** Make the changes since the last commit one step to undo. */
  commit() {
    const now = JSON.stringify(this.work);
    if (now !== this.#committed) {
      this.#past = [...this.#past.slice(1 - MOST_UNDOS), this.#committed];
      this.#future = [];
    }
    this.#committed = now;
    this.save();
  }

  undo() { this.#travel(this.#past, this.#future); }
  redo() { this.#travel(this.#future, this.#past); }

  #travel(from, to) {
    if (!from.length) return;
    to.push(this.#committed);
    this.#committed = from.pop();
    this.work = JSON.parse(this.#committed);
    this.save();
  }

  save() {
    // Where room is short, the work matters more than the way back from it.
    for (const past of [this.#past.slice(-10), []]) {
      try {
        const all = { work: this.work, settings: this.settings, past };
        return localStorage.setItem(`fic-lab/${this.#key}`, JSON.stringify(all));
      } catch {
        if (!past.length) return say(UNSAVED);
      }
    }
  }
}

function done(request) {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = () => reject(request.error);
  });
}

async function shelf(mode) {
  const opening = indexedDB.open("fic-lab");
  opening.onupgradeneeded = () => opening.result.createObjectStore("files");
  return (await done(opening)).transaction("files", mode).objectStore("files");
}

export const keptFile = (key) => shelf("readonly").then((files) => done(files.get(key))).catch(() => undefined);
export const keepFile = (key, file) => shelf("readwrite").then((files) => done(files.put(file, key))).catch(() => say(UNSAVED));
