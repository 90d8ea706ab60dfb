// <fic-image>. Its picture is its CSS `content`, which makes it a replaced element just as <img> is.
import { decoder, fetchBytes } from "./decoder.js";
import { FicError, messageOf } from "./errors.js";
import { imageOf } from "./images.js";
import { Projector } from "./projector.js";

const NEARBY = "1250px"; // from the window, where lazy loading begins
const PROPERTIES = /** @type {const} */ (["src", "alt", "width", "height", "loading", "crossOrigin", "frame"]);

/** @type {FinalizationRegistry<string>} */
const pictures = new FinalizationRegistry((address) => URL.revokeObjectURL(address));

// Without a page, as in Node, the class is there but of no use.
const Base = globalThis.HTMLElement ?? /** @type {typeof HTMLElement} */ (/** @type {unknown} */ (Object));

export class FicImage extends Base {
  static observedAttributes = PROPERTIES.map((name) => name.toLowerCase());

  #internals = this.attachInternals();
  #shadow = this.attachShadow({ mode: "closed" });
  #sheet = new CSSStyleSheet();
  #watcher = new IntersectionObserver((seen) => seen.some((one) => one.isIntersecting) && this.#begin(), /** @type {{}} */ ({ rootMargin: NEARBY, scrollMargin: NEARBY }));
  /** @type {{ image: HTMLImageElement, source: string } | undefined} */
  #shown;
  /** @type {{ stop: AbortController, done?: Promise<void> } | undefined} */
  #request;
  /** @type {unknown} */
  #failure;
  /** @type {Projector | undefined} */
  #projector;
  #frames = 0;

  constructor() {
    super();
    this.#shadow.adoptedStyleSheets = [this.#sheet];
    this.#render();
  }

  get src() {
    const written = this.getAttribute("src") ?? "";
    try {
      return written && new URL(written, this.baseURI).href;
    } catch {
      return written;
    }
  }
  set src(value) { this.setAttribute("src", value); }
  get alt() { return this.getAttribute("alt") ?? ""; }
  set alt(value) { this.setAttribute("alt", value); }
  get width() { return this.#side("width", this.clientWidth, this.naturalWidth); }
  set width(value) { this.setAttribute("width", String(value)); }
  get height() { return this.#side("height", this.clientHeight, this.naturalHeight); }
  set height(value) { this.setAttribute("height", String(value)); }
  get loading() { return this.getAttribute("loading")?.toLowerCase() === "eager" ? "eager" : "lazy"; }
  set loading(value) { this.setAttribute("loading", value); }
  get crossOrigin() { return this.getAttribute("crossorigin"); }
  set crossOrigin(value) {
    if (value === null) this.removeAttribute("crossorigin");
    else this.setAttribute("crossorigin", value);
  }
  /** @returns {number} */
  get frame() { return this.#projector?.number ?? 0; }
  /** @param {number | null} value */
  set frame(value) {
    if (value === null) this.removeAttribute("frame");
    else this.setAttribute("frame", String(value));
  }
  get frames() { return this.#shown ? this.#frames : 0; }
  get naturalWidth() { return this.#shown?.image.naturalWidth ?? 0; }
  get naturalHeight() { return this.#shown?.image.naturalHeight ?? 0; }
  get currentSrc() { return this.#shown?.source ?? ""; }
  get complete() { return !this.#request; }

  async decode() {
    const request = this.#request;
    await this.#begin();
    request?.stop.signal.throwIfAborted();
    if (!this.#shown) throw this.#failure ?? new FicError("bad-argument", "the element has no src");
  }

  connectedCallback() {
    // A property that was set before the element was defined hides the class's own.
    for (const name of PROPERTIES.filter((one) => Object.hasOwn(this, one))) {
      const value = this[name];
      delete this[name];
      Object.assign(this, { [name]: value });
    }
    this.#schedule();
    this.#project();
  }

  disconnectedCallback() {
    this.#projector?.stop();
    this.#watcher.disconnect();
  }

  /** @param {string} name */
  attributeChangedCallback(name) {
    if (name === "frame") this.#project();
    if (name === "src" || name === "crossorigin") {
      this.#projector?.stop();
      this.#projector = undefined;
      this.#request?.stop.abort();
      this.#request = this.hasAttribute("src") ? { stop: new AbortController() } : undefined;
      if (!this.#request) this.#show();
    }
    this.#render();
    queueMicrotask(() => this.#schedule()); // once the script has set all that it means to
  }

  /**
   * @param {string} name
   * @param {number} laidOut
   * @param {number} natural
   */
  #side(name, laidOut, natural) {
    return laidOut || Number.parseInt(this.getAttribute(name) ?? "") || natural;
  }

  #schedule() {
    this.#watcher.disconnect();
    if (!this.#request || this.#request.done) return;
    if (this.loading === "eager") this.#begin();
    else if (this.isConnected) this.#watcher.observe(this);
  }

  #begin() {
    this.#watcher.disconnect();
    const request = this.#request;
    return request && (request.done ??= this.#load(request.stop.signal));
  }

  /** @param {AbortSignal} signal */
  async #load(signal) {
    const source = this.src;
    try {
      await undefined; // events never come while `src` is being set
      if (!source) throw new FicError("bad-argument", "the element's src is empty");
      const credentials = this.crossOrigin === "use-credentials" ? "include" : "same-origin";
      const file = await fetchBytes(new URL(source), { signal, credentials });
      const { png, facts } = await decoder.run("png", file, {}, signal);
      const image = await imageOf(png, facts, signal);
      const before = this.#shown;
      this.#frames = facts.frames;
      if (facts.frames > 1) this.#projector = new Projector(decoder, file, facts, (slide) => this.#show({ image: slide.image, source }));
      await this.#project();
      if (signal.aborted || this.#shown !== before) URL.revokeObjectURL(image.src); // a named frame is shown
      else this.#show({ image, source });
      signal.throwIfAborted();
      this.#request = undefined;
      this.dispatchEvent(new Event("load"));
    } catch (error) {
      if (signal.aborted) return;
      this.#request = undefined;
      this.#show(undefined, error);
      this.dispatchEvent(new ErrorEvent("error", { error, message: messageOf(error) }));
    }
  }

  /** Shows the frame that the attribute names. Without one, an animation plays. */
  async #project() {
    const [projector, named] = [this.#projector, Number.parseInt(this.getAttribute("frame") ?? "")];
    const tell = (/** @type {unknown} */ error) => this.dispatchEvent(new ErrorEvent("error", { error, message: messageOf(error) }));
    if (!projector) return;
    if (!Number.isNaN(named)) return projector.seek(Math.min(Math.max(named, 0), this.#frames - 1)).catch(tell);
    const signal = projector.stop();
    projector.isAnimated().then((animated) => (animated && this.isConnected && !signal.aborted ? projector.play() : undefined)).catch(tell);
  }

  /**
   * @param {{ image: HTMLImageElement, source: string }} [shown]
   * @param {unknown} [failure]
   */
  #show(shown, failure) {
    if (this.#shown) URL.revokeObjectURL(this.#shown.image.src);
    pictures.unregister(this);
    if (shown) pictures.register(this, shown.image.src, this);
    [this.#shown, this.#failure] = [shown, failure];
    this.#render();
  }

  /** Any rule of the page outranks those for :host, as it does the attributes of an <img>. */
  #render() {
    const [width, height] = ["width", "height"].map((name) => /^\s*(\d+(?:\.\d+)?)(%?)/.exec(this.getAttribute(name) ?? ""));
    const rules = [
      "display: inline-block; overflow: clip; overflow-clip-margin: content-box",
      width && `width: ${width[1]}${width[2] || "px"}`,
      height && `height: ${height[1]}${height[2] || "px"}`,
      width && height && !width[2] && !height[2] && `aspect-ratio: auto ${width[1]} / ${height[1]}`,
      this.#shown && `content: url("${this.#shown.image.src}")`,
    ];
    this.#sheet.replaceSync(`:host { ${rules.filter(Boolean).join("; ")} } :host([hidden]) { display: none }`);
    this.#shadow.textContent = this.#failure ? this.alt : "";
    this.#internals.role = this.getAttribute("alt") === "" ? "none" : "img";
    this.#internals.ariaLabel = this.alt || null;
  }
}
