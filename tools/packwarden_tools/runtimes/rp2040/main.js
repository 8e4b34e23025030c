// The emulator's entry point: one JSON request per line on stdin, one reply per line on stdout.
//
// Emulated time passes only inside a `run` request, so the same requests always give the same replies.
// Any error ends the process with its stack on stderr, where node.py picks it up.

import { createInterface } from 'node:readline';
import { Board } from './board.js';

const bytes = (base64) => Buffer.from(base64, 'base64');

let board;

const requests = {
  start: ({ bootrom, flash }) => (board = new Board(bytes(bootrom), bytes(flash))),
  run: ({ until_ns }) => board.runUntil(until_ns),
  set_input: ({ gpio, level }) => board.setInput(gpio, level),
  set_adc: ({ channel, code }) => board.setAdc(channel, code),
  send: ({ data }) => board.send(bytes(data)),
  toggle_input: ({ gpio, duration_ns, half_period_ns }) => board.toggleInput(gpio, duration_ns, half_period_ns),
  stall: ({ duration_ns }) => board.stall(duration_ns),
  set_reading: ({ reading }) => board.setReading(reading),
  power_cycle: () => board.powerCycle(),
};

for await (const line of createInterface({ input: process.stdin })) {
  const request = JSON.parse(line);
  requests[request.op](request);
  const { changes, resets, printed } = board.takeEvents();
  const reply = { changes, resets, printed: Buffer.concat(printed).toString('base64') };
  process.stdout.write(`${JSON.stringify(reply)}\n`);
}
