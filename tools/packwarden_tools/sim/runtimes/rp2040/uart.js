// The far end of the serial link's wires. rp2040js moves bytes in no time; here each takes a character's.
//
// The wires lead to whichever UART the firmware has enabled, and the far end always matches its format.

const FIFO_BYTES = 32;
const TX_TRIGGER_BYTES = 4; // As the SDK sets it.
const MOST_QUEUED_BYTES = 64 * 1024;
const TX_INTERRUPT = 1 << 5;
const FLAGS_REGISTER = 0x18;
const [BUSY, TX_FULL, TX_EMPTY] = [1 << 3, 1 << 5, 1 << 7];
const [PARITY, TWO_STOP_BITS] = [1 << 1, 1 << 3]; // In UARTLCR_H

export class Wires {
  #uarts;
  #arrival;
  #queued = [];

  constructor(mcu, onByte) {
    this.#uarts = mcu.uart;
    this.#arrival = mcu.clock.createAlarm(() => {
      this.#uart?.feedByte(this.#queued[0]); // A full FIFO loses it.
      this.#queued.shift();
      this.#awaitNext();
    });
    for (const uart of mcu.uart) paceTransmitter(uart, mcu.clock, onByte);
  }

  /** The bytes follow those before without a gap. With no UART enabled they are lost. */
  send(data) {
    const idle = !this.#queued.length;
    for (const byte of data.subarray(0, MOST_QUEUED_BYTES - this.#queued.length)) this.#queued.push(byte);
    if (idle) this.#awaitNext();
  }

  get #uart() {
    return this.#uarts.find((uart) => uart.enabled);
  }

  #awaitNext() {
    if (!this.#uart) this.#queued = [];
    else if (this.#queued.length) this.#arrival.schedule(characterNs(this.#uart));
  }
}

function characterNs({ lineCtrlRegister: format, wordLength, baudRate }) {
  return ((2 + wordLength + !!(format & PARITY) + !!(format & TWO_STOP_BITS)) * 1e9) / baudRate;
}

function paceTransmitter(uart, clock, onByte) {
  const fifo = [];
  // rp2040js raises the transmit interrupt again whenever it is cleared, so the handler never ends.
  uart.checkInterrupts = () => uart.rp2040.setInterrupt(uart.irq, !!(uart.interruptStatus & uart.interruptMask));
  const departure = clock.createAlarm(() => {
    onByte(fifo.shift());
    if (fifo.length) departure.schedule(characterNs(uart));
    if (fifo.length !== TX_TRIGGER_BYTES) return;
    uart.interruptStatus |= TX_INTERRUPT;
    uart.checkInterrupts();
  });
  uart.onByte = (byte) => {
    if (fifo.push(byte) === 1) departure.schedule(characterNs(uart));
  };
  const readRegister = uart.readUint32.bind(uart);
  uart.readUint32 = (offset) => {
    const value = readRegister(offset);
    if (offset !== FLAGS_REGISTER || !fifo.length) return value;
    return (value & ~TX_EMPTY) | BUSY | (fifo.length >= FIFO_BYTES ? TX_FULL : 0);
  };
}
