// An open serial port, and what has been heard on it.

/** Its message tells the technician what is wrong, and what to do. */
class Trouble extends Error {}

const PULLED = "The cable was pulled, or the pack has lost its power. Plug it in, and connect again.";
const LINE_ERRORS = ["BreakError", "BufferOverrunError", "FramingError", "ParityError"]; // The port outlives these.
const MOST_HEARD_BYTES = 65536;

class Line {
  heard = new Uint8Array();
  #port;
  #reader;
  #listening;
  #ended = false;
  #wake = () => {};

  async open(port, settings) {
    try {
      await port.open({ ...settings, bufferSize: 4096 });
    } catch {
      throw new Trouble("The port cannot be opened. Close any other program or tab that has it, and connect again.");
    }
    this.#port = port;
    this.#listening = this.#listen();
  }

  get isAPico() {
    const { usbVendorId, usbProductId } = this.#port.getInfo();
    return usbVendorId === TABLES.repl.pico[0] && usbProductId === TABLES.repl.pico[1];
  }

  /** Forget what has been heard, and send. */
  async send(bytes) {
    this.heard = new Uint8Array();
    let writer;
    try {
      writer = this.#port.writable.getWriter();
      const stalled = new Promise((_, reject) => setTimeout(reject, TABLES.repl.answerMs));
      stalled.catch(() => {});
      await Promise.race([writer.write(bytes), stalled]);
    } catch {
      throw new Trouble(PULLED);
    } finally {
      writer?.releaseLock();
    }
  }

  /** What `find` makes of all that has been heard, as soon as that is something; or null after `ms`. */
  async until(find, ms) {
    const deadline = performance.now() + ms;
    for (;;) {
      const found = find(this.heard);
      if (found) return found;
      if (this.#ended) throw new Trouble(PULLED);
      if (performance.now() >= deadline) return null;
      await new Promise((resolve) => {
        this.#wake = resolve;
        setTimeout(resolve, deadline - performance.now());
      });
    }
  }

  async close() {
    this.#ended = true;
    await this.#reader?.cancel().catch(() => {});
    await this.#listening;
    await this.#port?.close().catch(() => {});
  }

  async #listen() {
    while (!this.#ended) {
      try {
        this.#reader = this.#port.readable.getReader();
        for (let piece; !(piece = await this.#reader.read()).done; this.#wake()) {
          this.heard = joined([this.heard, piece.value]).subarray(-MOST_HEARD_BYTES);
        }
        this.#ended = true;
      } catch (error) {
        this.#ended ||= !LINE_ERRORS.includes(error.name);
      } finally {
        this.#reader?.releaseLock();
      }
    }
    this.#wake();
  }
}
