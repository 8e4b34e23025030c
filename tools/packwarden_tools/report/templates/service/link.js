// A pack on its serial link, which is Modbus RTU and read-only. See docs/reference/registers.md.

const LINK = TABLES.link;

/** The pack answered with an exception. */
class Refusal extends Error {
  constructor(code) {
    super(`Modbus exception ${code}`);
    this.code = code;
  }
}

const withCrc = (bytes) => Uint8Array.from([...bytes, crc16(bytes) & 0xff, crc16(bytes) >>> 8]);
const words = (...values) => values.flatMap((value) => [value >>> 8, value & 0xff]);

function decodeRegister(kind, bytes) {
  if (kind === "text") return storedText(bytes.filter(Boolean)) || null;
  if (kind === "bits")
    return [...Array(8 * bytes.length).keys()].filter((bit) => (bytes[(bit >> 3) ^ 1] >> (bit & 7)) & 1);
  const [value] = unpack(kind === "int16" ? ">h" : ">i", bytes);
  return value === -(2 ** (8 * bytes.length - 1)) ? null : value;
}

class LinkPack {
  source = "the service page, over the serial link";
  canLift = false;
  #line;
  #unit;
  #closedFiles = new Map(); // The log's files but its last do not change, and each takes seconds to send.
  #appFaults = new Map();
  #keptAwakeAt = 0;

  constructor(line, unit) {
    [this.#line, this.#unit] = [line, unit];
  }

  /** A request has the bytes of Ctrl-C and Ctrl-D in it, which at the REPL would reset the pack. */
  async begin() {
    if (!this.#line.isAPico) {
      await this.#line.send(encoded(REPL.enter));
      if (!(await this.#line.until(hasPrompt, PROMPT_MS))) return;
      await this.#line.send(encoded(REPL.leave));
    }
    throw new Trouble("This is a pack's USB, and not its serial link. Choose USB below, and connect again.");
  }

  async end() {}

  /** What the page needs of a snapshot. */
  async now() {
    const now = await this.#registers();
    if (performance.now() - this.#keptAwakeAt > 3000) {
      this.#keptAwakeAt = performance.now();
      await this.#file(LINK.INDEX_FILE); // Only a read of a file keeps an idle pack awake.
    }
    const over = (value, perUnit) => (value === null ? null : value / perUnit);
    const named = (codes) => codes.map((code) => this.#appFaults.get(code) ?? faultName(code));
    const cells = Array.from({ length: LINK.MOST_CELLS }, (_, at) => at + 1).filter(
      (cell) => now[`cell${cell}`] !== null,
    );
    const paths = ["charge", "discharge", "discharge2"].filter((path) => now[`${path}_permitted`] !== null);
    return {
      ...{ board: now.board, release: now.release, serial: now.serial, state: LINK.STATES[now.state] },
      faults: named(now.faults),
      causes: named(now.causes),
      paths: Object.fromEntries(paths.map((path) => [path, { permitted: now[`${path}_permitted`] === 1 }])),
      readings: {
        temps_c: [over(now.temperature, 10), ...(now.temperature2 === null ? [] : [now.temperature2 / 10])],
        ...{ pack_v: over(now.voltage, 1000), current_a: over(now.current, 1000) },
        ...{ trigger: now.trigger, charger: now.charger },
        cells_v: cells.map((cell) => now[`cell${cell}`] / 1000),
        balancing: cells.filter((cell) => (now.balancing >> cell) & 1),
      },
      gauge: { soc_pct: over(now.state_of_charge, 10) },
    };
  }

  async read(show) {
    const dump = newDump();
    const read = (name, number) =>
      this.#file(number).catch((error) => {
        if (!(error instanceof Refusal)) throw error;
        dump.problems.push(`${name}: the board could not read it`);
      });
    dump.unsaved = (await read("RAM", LINK.UNSAVED_FILE)) ?? dump.unsaved;
    const index = (await read("log/", LINK.INDEX_FILE)) ?? new Uint8Array();
    const due = LINK.LOG_PREFIXES.flatMap((prefix, log) => {
      const [oldest, newest] = unpack(">2I", index, 8 * log) ?? [0, 0];
      const numbers = Array.from(
        { length: newest && Math.min(newest - oldest + 1, STORE.mostFiles) },
        (_, at) => oldest + at,
      );
      return numbers.map((n) => [
        prefix + String(n).padStart(8, "0"),
        LINK.LOG_FILES * (log + 1) + (n % LINK.LOG_FILES),
        n < newest,
      ]);
    });
    for (let page = 0; page * LINK.PAGE_BYTES <= STORE.mostBytes; page++) {
      const bytes = await read("first", LINK.FIRST_FILES + page);
      if (bytes?.length) dump.files.set("first", joined([dump.files.get("first") ?? [], bytes]));
      if (bytes?.length !== LINK.PAGE_BYTES) break;
    }
    due.unshift(...Object.entries(LINK.ABOUT).map((file) => [...file, true]));
    due.push(...Object.entries(LINK.SINGLES));
    for (const [done, [name, number, closed]] of due.entries()) {
      show(done / due.length);
      const bytes = this.#closedFiles.get(name) ?? (await read(name, number));
      if (bytes) (name in LINK.ABOUT ? dump.about : dump.files).set(name, bytes);
      if (bytes && closed) this.#closedFiles.set(name, bytes);
    }
    const ofTheApp = Object.entries(decodeDescription(dump.about.get("description.json"))?.app_faults ?? {});
    this.#appFaults = new Map(ofTheApp.map(([name, fault]) => [fault.code, name]));
    return dump;
  }

  async #registers() {
    for (const count of LINK.COUNTS) {
      try {
        const bytes = await this.#ask([LINK.READ_INPUT, ...words(0, count)], 2 * count);
        const value = (kind, at, size) =>
          at < count ? decodeRegister(kind, bytes.subarray(2 * at, 2 * (at + size))) : null;
        return Object.fromEntries(LINK.FIELDS.map(([name, ...place]) => [name, value(...place)]));
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
      }
    }
    throw new Trouble("This device answers, but is no pack. Check the unit's number, and connect again.");
  }

  /** Null if the pack has no such file. */
  async #file(number) {
    for (let tries = 0; tries < LINK.TRIES; tries++) {
      let bytes = new Uint8Array();
      const end = () => 2 + (unpack(">H", bytes)?.[0] ?? 0);
      try {
        while (bytes.length < end()) {
          const request = [LINK.READ_FILE, 7, 6, ...words(number, bytes.length / 2, LINK.MOST_RECORDS)];
          bytes = joined([bytes, (await this.#ask(request, 2 + 2 * LINK.MOST_RECORDS)).subarray(2)]);
        }
        return bytes.subarray(2, end());
      } catch (error) {
        if (error.code === LINK.NO_SUCH_FUNCTION) {
          throw new Trouble("This pack's firmware is too old to give its history over the link. Connect it by USB.");
        }
        if (error.code !== LINK.NO_SUCH_ADDRESS) throw error;
        if (!bytes.length) return null;
      }
    }
    throw new Trouble("The pack keeps losing its place. Take any other device off its link, and connect again.");
  }

  async #ask(request, dataBytes) {
    // The reply may come among an echo of the request, and noise.
    const replyIn = (heard) => {
      for (let at = heard.indexOf(this.#unit); at >= 0; at = heard.indexOf(this.#unit, at + 1)) {
        const refused = heard[at + 1] === (request[0] | 0x80);
        const length = refused ? 5 : 5 + dataBytes;
        const frame = heard.subarray(at, at + length);
        const fits = refused || (heard[at + 1] === request[0] && heard[at + 2] === dataBytes);
        if (fits && frame.length === length && crc16(frame) === 0) return { refused, frame };
      }
    };
    for (let attempt = 0; attempt < LINK.TRIES; attempt++) {
      await this.#line.send(withCrc([this.#unit, ...request]));
      const reply = await this.#line.until(replyIn, LINK.REPLY_MS);
      const busy = reply?.refused && reply.frame[2] === LINK.BUSY;
      // A late reply to an earlier try must not pass for the next request's.
      if (reply && (attempt || busy)) await this.#line.until(() => false, LINK.REPLY_MS);
      if (!reply || busy) continue;
      if (reply.refused) throw new Refusal(reply.frame[2]);
      return reply.frame.subarray(3, -2);
    }
    throw new Trouble(
      "No pack answers on this link. An idle pack is off: pull its trigger, and connect again. Then check the wires and the settings.",
    );
  }
}
