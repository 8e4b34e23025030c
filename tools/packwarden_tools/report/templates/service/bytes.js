// Bytes: Python's struct layouts, the two CRCs, and text.

const READERS = {
  B: ["getUint8", 1],
  H: ["getUint16", 2],
  h: ["getInt16", 2],
  I: ["getUint32", 4],
  i: ["getInt32", 4],
};

/** As struct.unpack_from, with the layout's length as `size`. Null if the bytes are too few. */
function unpack(layout, bytes, start = 0) {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const values = [];
  let at = start;
  for (const [, digits, type] of layout.matchAll(/(\d*)([a-zA-Z])/g)) {
    const count = Number(digits || 1);
    const [read, size] = READERS[type] ?? [null, 1];
    if (at + count * size > bytes.length) return null;
    if (!read) values.push(bytes.subarray(at, at + count));
    for (let index = 0; read && index < count; index++) values.push(view[read](at + index * size, layout[0] === "<"));
    at += count * size;
  }
  return Object.assign(values, { size: at - start });
}

function crc(bytes, polynomial, start) {
  let sum = start;
  for (const byte of bytes) {
    sum ^= byte;
    for (let bit = 0; bit < 8; bit++) sum = (sum >>> 1) ^ (sum & 1 ? polynomial : 0);
  }
  return sum >>> 0;
}
const crc32 = (bytes) => ~crc(bytes, 0xedb88320, 0xffffffff) >>> 0;
const crc16 = (bytes) => crc(bytes, 0xa001, 0xffff);

function joined(parts) {
  const whole = new Uint8Array(parts.reduce((length, part) => length + part.length, 0));
  parts.reduce((at, part) => (whole.set(part, at), at + part.length), 0);
  return whole;
}

const encoded = (text) => new TextEncoder().encode(text);
const decoded = (bytes) => new TextDecoder().decode(bytes);
const fromBase64 = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));

/** Whatever is not printable ASCII is spelled out. */
const storedText = (bytes) =>
  Array.from(bytes, (byte) =>
    byte >= 0x20 && byte < 0x7f ? String.fromCharCode(byte) : `\\x${byte.toString(16).padStart(2, "0")}`,
  ).join("");

const sum = (values) => values.reduce((total, value) => total + value, 0);
