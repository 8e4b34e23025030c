// What outlives a reset: the time, the signals applied from outside and the record of what happened.

import { Chip } from './chip.js';

const noEvents = () => ({ changes: [], resets: [], printed: [] });

export class Board {
  #bootrom;
  #chip;
  #chipStartNs = 0;
  #inputs = new Map();
  #adcCodes = new Map();
  #wave = null;
  #events = noEvents();

  constructor(bootrom, flash) {
    this.#bootrom = bootrom;
    this.#startChip(flash);
  }

  get nowNs() {
    return this.#chipStartNs + this.#chip.nowNs;
  }

  runUntil(untilNs) {
    while (this.#wave && this.#wave.edgeNs <= untilNs) {
      this.#runThroughResets(this.#wave.edgeNs);
      this.#makeEdge();
    }
    this.#runThroughResets(untilNs);
  }

  toggleInput(gpio, durationNs, halfPeriodNs) {
    const { nowNs } = this;
    const restLevel = this.#inputs.get(gpio) ?? null;
    this.#wave = { gpio, halfPeriodNs, restLevel, level: true, edgeNs: nowNs, endNs: nowNs + durationNs };
  }

  stall(durationNs) {
    this.#chip.flash.stall(durationNs);
  }

  setReading(reading) {
    this.#chip.serial.setReading(reading);
  }

  setInput(gpio, level) {
    this.#inputs.set(gpio, level);
    this.#chip.pins.setInput(gpio, level);
  }

  setAdc(channel, code) {
    this.#adcCodes.set(channel, code);
    this.#chip.setAdc(channel, code);
  }

  send(data) {
    this.#chip.serial.send(data);
  }

  powerCycle() {
    this.#replaceChip();
  }

  /** Return what has happened since the last call. */
  takeEvents() {
    const events = this.#events;
    this.#events = noEvents();
    return events;
  }

  #runThroughResets(untilNs) {
    for (;;) {
      this.#chip.runUntil(untilNs - this.#chipStartNs);
      const { watchdogReset } = this.#chip;
      if (!watchdogReset) return;
      this.#events.resets.push(this.nowNs);
      this.#replaceChip(watchdogReset);
    }
  }

  #makeEdge() {
    const wave = this.#wave;
    if (wave.edgeNs >= wave.endNs) this.#wave = null;
    wave.level = this.#wave ? !wave.level : wave.restLevel;
    wave.edgeNs = Math.min(wave.edgeNs + wave.halfPeriodNs, wave.endNs);
    this.setInput(wave.gpio, wave.level);
  }

  // rp2040js cannot reset its peripherals, so every reset builds a new chip.
  #replaceChip(watchdogReset) {
    this.#chip.pins.release();
    this.#chipStartNs = this.nowNs;
    this.#startChip(this.#chip.flash.contentsAfterReset(), watchdogReset);
  }

  #startChip(flash, watchdogReset) {
    this.#chip = new Chip({
      bootrom: this.#bootrom,
      flash,
      watchdogReset,
      onOutput: (gpio, level) => this.#events.changes.push([this.nowNs, gpio, level]),
      onPrint: (data) => this.#events.printed.push(data),
    });
    for (const [gpio, level] of this.#inputs) this.#chip.pins.setInput(gpio, level);
    for (const [channel, code] of this.#adcCodes) this.#chip.setAdc(channel, code);
  }
}
