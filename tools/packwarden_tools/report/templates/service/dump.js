// A dump: the bytes that were taken from a pack, and the zip in which `packwarden log` opens them.

const newDump = () => ({ files: new Map(), about: new Map(), unsaved: new Uint8Array(), problems: [], warning: null });

function dumpAsZip(dump, source) {
  const members = new Map([...[...dump.files].map(([name, bytes]) => [`store/${name}`, bytes]), ...dump.about]);
  if (dump.unsaved.length) members.set("unsaved.bin", dump.unsaved);
  const manifest = {
    ...STORE.dump,
    saved: new Date().toISOString().replace(/\.\d+Z/, "+00:00"),
    tools: TABLES.tools,
    source,
    problems: dump.problems,
    warning: dump.warning,
    members: [...members.keys()].sort(),
  };
  return zipOf(new Map([["manifest.json", encoded(JSON.stringify(manifest, null, 2))], ...members]));
}

/** With no compression. The fields are those of PKWARE's APPNOTE.TXT, 4.3.7, 4.3.12 and 4.3.16. */
function zipOf(members) {
  const u16 = (...values) => values.flatMap((value) => [value & 0xff, (value >>> 8) & 0xff]);
  const u32 = (...values) => values.flatMap((value) => u16(value, value >>> 16));
  const [VERSION, NAMES_IN_UTF8, FIRST_DAY] = [20, 0x800, 0x21];
  const [entries, directory] = [[], []];
  let at = 0;
  for (const [name, bytes] of members) {
    const path = encoded(name);
    const sizes = u32(crc32(bytes), bytes.length, bytes.length);
    const shared = [...u16(VERSION, NAMES_IN_UTF8, 0, 0, FIRST_DAY), ...sizes, ...u16(path.length, 0)];
    entries.push(joined([u32(0x04034b50), shared, path, bytes]));
    directory.push(joined([u32(0x02014b50), u16(VERSION), shared, u16(0, 0, 0), u32(0, at), path]));
    at += entries.at(-1).length;
  }
  const listed = joined(directory);
  const end = [...u32(0x06054b50), ...u16(0, 0, members.size, members.size), ...u32(listed.length, at), ...u16(0)];
  return joined([...entries, listed, end]);
}
