// A pack to try the page on: what the firmware gave in the simulator, with its lockout and without.

class DemonstrationPack {
  source = "the service page's demonstration pack, which is simulated";
  canLift = true;
  #recorded = TABLES.demonstration.locked;

  async begin() {}

  async end() {}

  async now() {
    return this.#recorded.snapshot;
  }

  async lift() {
    this.#recorded = TABLES.demonstration.lifted;
  }

  async read() {
    const bytes = (files) => new Map(Object.entries(files).map(([name, text]) => [name, fromBase64(text)]));
    return { ...newDump(), files: bytes(this.#recorded.files), about: bytes(this.#recorded.about) };
  }
}
