// Reads MicroPython's objects out of the emulated RAM. The firmware cannot tell.

// Fields of mp_state_ctx. These addresses, and the layouts below, hold for the image that stock.py pins.
const LAST_QSTR_POOL = 0x20002018;
const MAIN_GLOBALS = 0x20002054; // id(globals()) at the prompt

const RAM_START = 0x20000000;
const RAM_END = 0x20042000;
const POOL = { previous: 0, firstNumber: 4, length: 12, strings: 24 };
const MAP = { slots: 8, table: 12 }; // A dict and an instance both have one here.
const SEQUENCE = { length: 8, items: 12 }; // So do a list and a bytearray.
const MOST_SLOTS = 1024;
const QSTR_TAG = 0b010;

const inRam = (address) => address >= RAM_START && address < RAM_END && address % 4 === 0;

export class Heap {
  #mcu;

  constructor(mcu) {
    this.#mcu = mcu;
  }

  /** How many names the VM knows, or 0 until it adds one of its own. Only a soft reset makes this fall. */
  get nameCount() {
    const pool = this.#word(LAST_QSTR_POOL);
    return inRam(pool) ? this.#firstNumber(pool) + this.#word(pool + POOL.length) : 0;
  }

  /** Follow a dotted path from an instance, or from the prompt's globals. Null if it leads nowhere. */
  find(path, start = MAIN_GLOBALS) {
    return path.split('.').reduce((object, name) => (inRam(object) ? this.#member(object, name) : null), start);
  }

  /** The innermost object on the C stack from which `path` leads somewhere, such as a method's `self`. */
  findOnStack(path) {
    for (let address = this.#mcu.core.SP; inRam(address); address += 4) {
      if (this.find(path, this.#word(address))) return this.#word(address);
    }
    return null;
  }

  /** A live view of a bytearray. */
  bytes(object) {
    const start = this.#word(object + SEQUENCE.items) - RAM_START;
    return this.#mcu.sram.subarray(start, start + this.#word(object + SEQUENCE.length));
  }

  smallInt(object) {
    return object >> 1;
  }

  list(object) {
    const items = this.#word(object + SEQUENCE.items);
    return Array.from({ length: this.#word(object + SEQUENCE.length) }, (_, i) => this.#word(items + 4 * i));
  }

  #member(object, name) {
    const table = this.#word(object + MAP.table);
    const slots = this.#word(object + MAP.slots);
    const end = table + 8 * slots;
    if (!inRam(table) || !inRam(end) || slots > MOST_SLOTS) return null; // It has no map.
    for (let slot = table; slot < end; slot += 8) {
      const key = this.#word(slot);
      if ((key & 0b111) === QSTR_TAG && this.#isNamed(key >>> 3, name)) return this.#word(slot + 4);
    }
    return null;
  }

  #isNamed(qstr, name) {
    if (qstr >= this.nameCount) return false;
    let pool = this.#word(LAST_QSTR_POOL);
    while (qstr < this.#firstNumber(pool)) pool = this.#word(pool + POOL.previous);
    const text = this.#word(pool + POOL.strings + 4 * (qstr - this.#firstNumber(pool)));
    return [...`${name}\0`].every((letter, i) => this.#mcu.readUint8(text + i) === letter.charCodeAt(0));
  }

  #firstNumber(pool) {
    return this.#word(pool + POOL.firstNumber) & 0x7fffffff; // The top bit marks a sorted pool.
  }

  #word(address) {
    return this.#mcu.readUint32(address);
  }
}
