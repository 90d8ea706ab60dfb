// Asking the library, and telling the user when that fails or takes long.

const message = document.querySelector("#message");
message.querySelector("button").onclick = () => say(null);

/** A "fault" is shown in red, and a "note" calmly. */
export function say(text, kind = "fault") {
  message.hidden = !text;
  message.className = kind;
  message.querySelector("span").textContent = text ?? "";
}

/** An event handler whose failure ends as a message on the page. */
export function guarded(action, subject = () => "") {
  return async (...given) => {
    try {
      say(null);
      await action(...given);
    } catch (error) {
      say(subject(...given) + error.message);
    }
  };
}

const MOST_UPLOAD = 32 << 20;
let waiting = 0;
let slowTimer;

function countWaiting(change) {
  waiting += change;
  document.body.dataset.waiting = waiting;
  const busy = document.querySelector("#busy");
  if (change < 0 || waiting === 1) {
    clearTimeout(slowTimer);
    busy.hidden = true;
    if (waiting) slowTimer = setTimeout(() => (busy.hidden = false), 1500);
  }
}

export async function ask(route, given = {}, files = {}) {
  const form = new FormData();
  form.set("ask", JSON.stringify(given));
  for (const [name, file] of Object.entries(files)) {
    // The server would hang up on a larger one, and its answer would be lost.
    if (file?.size > MOST_UPLOAD) throw new Error("That is too large: the limit is 32 MB.");
    if (file) form.set(name, file, name);
  }
  countWaiting(1);
  try {
    const response = await fetch(`/api/${route}`, { method: "POST", body: form }).catch(() => {
      throw new Error("The lab does not answer. Is fic lab still running? Your work is kept.");
    });
    const answer = await response.json();
    if (!response.ok) throw new Error(answer.error);
    return answer;
  } finally {
    countWaiting(-1);
  }
}

/** Runs a job whenever asked, but one at a time: what is asked meanwhile becomes one more run. */
export function oneAtATime(job, failed = (error) => say(error.message)) {
  let running = false;
  let again = false;
  return async () => {
    again = true;
    if (running) return;
    running = true;
    countWaiting(1);
    while (again) {
      again = false;
      await job().catch(failed);
    }
    running = false;
    countWaiting(-1);
  };
}

export const bytesOf = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
export const blobOf = (text) => new Blob([bytesOf(text)]);

export function pictureOf(text) {
  const blob = blobOf(text);
  countWaiting(1);
  return createImageBitmap(blob).finally(() => countWaiting(-1));
}
