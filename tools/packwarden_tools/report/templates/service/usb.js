// A pack on USB, through MicroPython's raw REPL, with the same statements as the tools send.
//
// Nothing here can reset the pack. It sends no Ctrl-C, and Ctrl-D only to end a statement at the raw prompt.

const REPL = TABLES.repl;
const PROMPT_MS = 1000;
const NOT_THERE = 2; // ENOENT

const hasPrompt = (heard) => decoded(heard).includes(REPL.prompt);

class UsbPack {
  source = "the service page, over USB";
  canLift = true;
  #line;

  constructor(line) {
    this.#line = line;
  }

  async begin() {
    for (let tries = 0; tries < 4; tries++) {
      await this.#line.send(encoded(REPL.enter));
      if (await this.#line.until(hasPrompt, PROMPT_MS)) return;
    }
    throw new Trouble(
      this.#line.isAPico
        ? "This Pico gives no prompt: a program may be running on it. If it is a pack, read it over its serial link, or ask an engineer."
        : "This device is no pack, or this is not its USB. Choose another port; for an adapter, choose the serial link below.",
    );
  }

  async end() {
    await this.#line.send(encoded(REPL.leave)).catch(() => {});
  }

  /** The snapshot; or null if Packwarden is not running. */
  now() {
    return this.#ask(REPL.code.snapshot);
  }

  lift() {
    return this.#ask(REPL.code.clear);
  }

  /** The RAM first: an event that is written meanwhile is then seen twice, rather than never. */
  async read(show) {
    const dump = newDump();
    const unsaved = await this.#ask(REPL.code.unsaved);
    if (typeof unsaved === "string") dump.unsaved = fromBase64(unsaved);
    else dump.problems.push("RAM: the pack did not give the events that it has yet to write");

    const names = [];
    for (const folder of ["log/", ""]) {
      const listed = await this.#ask(REPL.code.list, { path: `/store/${folder}`.replace(/\/$/, "") });
      if (typeof listed === "object")
        names.push(
          ...Object.keys(listed)
            .filter((n) => listed[n] >= 0)
            .map((n) => folder + n),
        );
      else if (listed !== NOT_THERE)
        dump.problems.push(`${folder || "/store"}: the board could not read it (error ${listed})`);
    }
    if (names.length > STORE.mostFiles) throw new Trouble("This device has too many files in its store to be a pack.");
    for (const [done, name] of names.entries()) {
      show(done / names.length);
      const contents = await this.#file(REPL.code.read, `/store/${name}`);
      if (typeof contents !== "number") dump.files.set(name, contents);
      else if (contents !== NOT_THERE) dump.problems.push(`${name}: the board could not read it (error ${contents})`);
    }
    for (const name of Object.keys(TABLES.link.ABOUT)) {
      const contents = await this.#file(REPL.code.readFromTheRelease, `/${name}`);
      if (typeof contents !== "number") dump.about.set(name, contents);
    }
    return dump;
  }

  /** Its bytes, or the number of the error. */
  async #file(code, path) {
    let bytes = new Uint8Array();
    while (bytes.length < STORE.mostBytes) {
      const answer = await this.#ask(code, { path, at: bytes.length, count: REPL.chunkBytes });
      if (typeof answer === "number") return answer;
      const chunk = fromBase64(answer);
      bytes = joined([bytes, chunk]);
      if (chunk.length < REPL.chunkBytes) break;
    }
    return bytes;
  }

  /** Run `code` with `values` as its globals, and return what it left in `answer`. JSON's strings are Python's too. */
  async #ask(code, values = {}) {
    const token = `${Math.random()}:`; // No earlier answer can pass for this one.
    const whole = `${code}\nimport json\nprint()\nprint('${token}' + json.dumps(answer))`;
    await this.#line.send(encoded(`exec(${JSON.stringify(whole)},${JSON.stringify(values)})\x04`));
    const reply = await this.#line.until(
      (heard) => decoded(heard).match(/OK([^\x04]*)\x04([^\x04]*)\x04>$/),
      REPL.answerMs,
    );
    if (!reply) throw new Trouble("The pack has stopped answering. Check the cable, and connect again.");
    try {
      return JSON.parse(reply[1].split(token)[1].split("\n")[0]);
    } catch {
      const said = reply[2].trim().split("\n").at(-1).slice(0, 200);
      throw new Trouble(
        `This device does not answer as a pack does${said && ` (${said})`}. Connect again, or choose another port.`,
      );
    }
  }
}
