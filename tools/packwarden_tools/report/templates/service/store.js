// Decodes a pack's store, as far as the page shows it. docs/reference/store.md gives the format.

const STORE = TABLES.store;
const FAULTS = new Map(Object.entries(TABLES.faults));
const FAULT_NAMES = new Map([...FAULTS].map(([name, fault]) => [fault.code, name]));

const faultName = (code) => FAULT_NAMES.get(code) ?? `unknown_${code}`;
const reading = (raw, perUnit) => (raw === STORE.noReading ? null : raw / perUnit);

function recordAt(bytes, at) {
  const head = bytes[at] === 0xb7 && bytes[at + 1] === 0xe1 && unpack(STORE.layouts.head, bytes, at);
  if (!head) return null;
  const [, kind, version, length] = head;
  const end = at + head.size + length;
  if (length > 2048 || unpack("<I", bytes, end)?.[0] !== crc32(bytes.subarray(at, end))) return null;
  return {
    kind: version === STORE.version ? kind : null,
    payload: bytes.subarray(at + head.size, end),
    size: end + 4 - at,
  };
}

function recordsIn(bytes) {
  const records = [];
  for (let at = 0; at < bytes.length;) {
    const record = recordAt(bytes, at);
    if (record) records.push(record);
    at += record?.size ?? 1;
  }
  return records;
}

function decodeEvent(payload) {
  const head = unpack(STORE.layouts.event, payload);
  if (!head) return null;
  const [boot, number, seconds, ms, kind, code, count, own, textBytes, earlier] = head;
  const end = head.size + textBytes + earlier * own.length;
  if (end > payload.length) return null;
  const [, voltage, current, temp, , inputs] = unpack(STORE.layouts.sample, own);
  const what = STORE.what[kind] ?? `unknown_${kind}`;
  const ofTheApp = number >= STORE.firstAppNumber && (what === "app" || code >= STORE.firstAppCode);
  let text = storedText(payload.subarray(head.size, head.size + textBytes));
  let fault = kind in STORE.holds ? faultName(code) : null;
  if (fault && ofTheApp) [fault, text] = [text || fault, ""];
  return {
    ...{ boot, number, what, code, count, fault, text, ofTheApp },
    uptimeS: (seconds * 1000 + ms) / 1000,
    holds: STORE.holds[kind] ?? null,
    timesSet: what === "repeated" ? count : Number(what === "set" && count !== 1),
    provoked: payload[end] === 1,
    packV: reading(voltage, 100),
    currentA: reading(current, 100),
    tempC: reading(temp, 10),
    trigger: (inputs & 0x50) === 0x50,
    cellsV: [...(unpack(`<${payload[end + 1] ?? 0}h`, payload, end + 2) ?? [])].map((mv) => mv / 1000),
  };
}

function decodeState(payload) {
  const fields = unpack(STORE.layouts.state, payload);
  if (!fields) return null;
  const [boots, bits] = fields;
  const trips = bits & STORE.tripsMask;
  const isLockout = trips >= Math.min(...Object.keys(STORE.lockouts));
  return {
    boots,
    lockout: isLockout ? (STORE.lockouts[trips] ?? `unknown_${trips}`) : null,
    faults: Object.keys(STORE.storedFaults).filter((name) => bits & STORE.storedFaults[name]),
  };
}

function decodeLifetime(payload) {
  const fixed = unpack(STORE.layouts.lifetime, payload);
  const counts = fixed && unpack(`<${fixed.at(-1)}I`, payload, fixed.size);
  if (!counts) return null;
  const wear = unpack(STORE.layouts.wear, payload, fixed.size + counts.size);
  const range = (at, perUnit) => [reading(fixed[at], perUnit), reading(fixed[at + 1], perUnit)];
  return {
    poweredS: fixed[0],
    dischargingS: fixed[1],
    ...{ packV: range(5, 100), currentA: range(7, 100), tempC: range(9, 10) },
    tempBandsS: fixed.slice(11, -1),
    faults: counts.map((count, index) => [faultName(index + 1), count]).filter(([, count]) => count),
    currentBandsS: wear?.slice(0, 7) ?? null,
    emptyS: wear?.[7] ?? null,
    resistance: wear ? wear[8] / 1000 : null,
    resistanceSteps: wear?.[9] ?? 0,
  };
}

function decodeGauge(payload) {
  const fields = unpack(STORE.layouts.gauge, payload);
  if (!fields) return null;
  const [rated, capacity, cycles, soc, level] = fields;
  if (!(0 <= level && level <= soc && soc <= 1000)) return null;
  const count = payload[fields.size] ?? 0;
  const each = unpack(`<${3 + 3 * count}h`, payload, fields.size + 1);
  return {
    ratedAh: rated / 1000,
    learnedAh: capacity === rated ? null : capacity / 1000,
    cycles: cycles / 1000,
    cells: Array.from({ length: each ? count : 0 }, (_, cell) => ({
      share: each[3 + 3 * cell] / 1000,
      resistance: each[4 + 3 * cell] / 1000,
    })),
  };
}

function decodeDescription(bytes) {
  try {
    const about = JSON.parse(decoded(bytes));
    return about.cells >= 1 && about.cell_charge_v > 0 ? about : null;
  } catch {
    return null;
  }
}

/** In order. An app's events are numbered apart, so their uptime puts them among the others. */
function inOrder(events) {
  const numbered = events.sort((a, b) => a.boot - b.boot || a.number - b.number);
  const [own, apps] = [false, true].map((app) => numbered.filter((event) => event.ofTheApp === app));
  const merged = [];
  for (const event of own) {
    while (apps.length && (apps[0].boot - event.boot || apps[0].uptimeS - event.uptimeS) < 0) merged.push(apps.shift());
    merged.push(event);
  }
  return [...merged, ...apps];
}

/** `dump` has `files` and `about`, which are Maps of bytes; `unsaved`; `problems`; and `warning`. */
function readStore(dump) {
  const damaged = [...dump.problems];
  const single = (name, decode) => {
    const record = dump.files.has(name) && recordAt(dump.files.get(name), 0);
    const value = record && record.kind === STORE.kinds[name] ? decode(record.payload) : null;
    if (dump.files.has(name) && value === null) damaged.push(name);
    return value;
  };
  const ofKind = (records, kind, decode) =>
    records
      .filter((record) => record.kind === STORE.kinds[kind])
      .map((record) => decode(record.payload))
      .filter(Boolean);

  const written = new Map();
  for (const [name, bytes] of dump.files) {
    if (!/^(first|log\/(app)?\d{8})$/.test(name)) continue;
    const records = recordsIn(bytes);
    if (sum(records.map((record) => record.size)) < bytes.length) damaged.push(name);
    for (const event of ofKind(records, "event", decodeEvent)) written.set(JSON.stringify(event), event);
  }
  const key = (event) => `${event.boot}.${event.number}`;
  const keys = new Set([...written.values()].map(key));
  const unsaved = recordsIn(dump.unsaved);
  const queued = ofKind(unsaved, "event", decodeEvent).filter((event) => !keys.has(key(event)));
  const lifetime = single("lifetime", decodeLifetime);
  return {
    events: inOrder([...written.values(), ...queued]),
    state: single("state", decodeState),
    permanent: dump.files.has("permanent") ? single("permanent", (codes) => [...new Set(codes)].map(faultName)) : [],
    serial: single("serial", (text) => (text.length >= 1 && text.length <= 32 ? storedText(text) : null)),
    lifetime: ofKind(unsaved, "lifetime", decodeLifetime).at(-1) ?? lifetime,
    gauge: single("gauge", decodeGauge),
    description: decodeDescription(dump.about.get("description.json")),
    warning: dump.warning,
    damaged,
  };
}
