// The voltages at the analogue inputs, and the converter's flaws. It outlives a reset.

const FIRST_GPIO = 26;
const CONVERSION_NS = 2000;

export class Adc {
  // By channel: where the input lies in `transfer`, with the pad's pull-down off and on.
  #positions = new Map();
  // Ideal unless told otherwise: a position is then a code.
  #transfer = Array.from({ length: 4096 }, (_, code) => code);
  #noise = [0];
  #conversions = 0;

  /** A conversion gives `transfer[position + noise[n]]`, as in sim/adc.py. */
  setFlaws(transfer, noise) {
    this.#transfer = transfer;
    this.#noise = noise;
  }

  setInput(channel, position, pulledDownPosition = position) {
    this.#positions.set(channel, [position, pulledDownPosition]);
  }

  /** The input is taken at the end of a conversion, so `onStart` may still change it. */
  connect(mcu, onStart) {
    let converting;
    const done = mcu.clock.createAlarm(() => {
      const pulledDown = mcu.gpio[FIRST_GPIO + converting]?.pulldownEnabled;
      const position = this.#positions.get(converting)?.[pulledDown ? 1 : 0] ?? 0;
      const noise = this.#noise[this.#conversions++ % this.#noise.length];
      mcu.adc.completeADCRead(this.#transfer[position + noise] ?? 0, false);
    });
    mcu.adc.onADCRead = (channel) => {
      converting = channel;
      done.schedule(CONVERSION_NS);
      onStart();
    };
  }
}
