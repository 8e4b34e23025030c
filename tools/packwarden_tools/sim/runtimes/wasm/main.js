// The relay between link.py and vm/host.py: one JSON request per line on stdin, one reply per line.
//
// The VM calls `exchange` and waits inside it, so a request may arrive in the middle of a firmware call.
// Any error ends the process with its stack on stderr, where node.py picks it up.

import { readSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { newEngine } from './engine.js';

const NEWLINE = 10;
const chunk = Buffer.alloc(1 << 16);

class Restart extends Error {
  constructor(request) {
    super();
    this.request = request;
  }
}

/** There is never more than one request on its way. */
function receive() {
  let line = '';
  for (;;) {
    const length = readSync(0, chunk);
    if (length === 0) process.exit(0);
    line += chunk.latin1Slice(0, length); // The JSON is ASCII.
    if (chunk[length - 1] === NEWLINE) return JSON.parse(line);
  }
}

function send(reply) {
  const line = Buffer.from(`${JSON.stringify(reply)}\n`);
  for (let sent = 0; sent < line.length; ) sent += writeSync(1, line, sent);
}

/** One life of the VM. Only a Restart ends it. */
async function live({ files }) {
  let posts = [];
  let printed = [];
  let request, stateAt, lockAt;
  const { python, memory } = await newEngine(
    (bytes) => printed.push(...bytes),
    () => lockAt && (new Uint8Array(memory.buffer)[lockAt] = 0), // See vm/heap.py.
  );
  for (const [path, base64] of Object.entries(files)) {
    python.FS.mkdirTree(dirname(path));
    python.FS.writeFile(path, Buffer.from(base64, 'base64'));
  }
  python.registerJsModule('relay', {
    locate_state: (address) => void (stateAt = address),
    locate_lock: (address) => void (lockAt = address),
    post: (...post) => void posts.push(post),
    post_bytes: (name, at, length) => void posts.push([name, Buffer.from(memory.buffer, at, length).toString('hex')]),
    argument: () => request.argument,
    exchange(asking, noiseAt, irqEnabled) {
      send({ posts, asking, noiseAt, irqEnabled, printed: printed.length ? Buffer.from(printed).toString() : '' });
      posts = [];
      printed = [];
      request = receive();
      if (request.op === 'start') throw new Restart(request);
      new Int32Array(memory.buffer, stateAt).set(request.state);
      return request.code;
    },
  });
  python.runPython('import sys; sys.path[:] = ["/sim"]; import life; life.serve()');
}

for (let request = receive(); ; ) {
  try {
    await live(request);
  } catch (error) {
    if (!(error instanceof Restart)) throw error;
    request = error.request;
  }
}
