// The buttons, and the one loop that talks to the pack.

const POLL_MS = 700;
const NO_WEB_SERIAL =
  "This browser has no Web Serial, so it cannot reach a pack. Open this file in Chrome or Edge on a computer. " +
  "The demonstration pack works here too.";
const ASK_TO_LIFT =
  "Lift the lockout?\n\nThe pack locked itself out after repeated trips. " +
  "Once that is lifted its terminals are live, so see first that nothing shorts them.";

let session = null; // while a pack is connected: what the buttons ask of the loop
let shown = null; // what was last read. It can still be saved after the cable has been pulled.

function showButtons() {
  const isLockedOut = shown?.now?.faults?.some((name) => FAULTS.get(name)?.lockout);
  const visible = {
    ...{ connect: !session, demonstrate: !session, cable: !session && navigator.serial },
    ...{ save: shown, again: session && shown, disconnect: session },
    lift: session?.pack.canLift && isLockedOut && shown.health.verdict !== "unsafe",
  };
  for (const [id, isVisible] of Object.entries(visible)) byId(id).hidden = !isVisible;
  byId("lift").disabled = byId("again").disabled = Boolean(session?.read);
  byId("progress").hidden = !session?.read;
  document.body.classList.toggle("stale", !session);
}

async function read(pack, now) {
  const dump = await pack.read((fraction) => {
    if (session.leave) throw new Trouble("Disconnected before the pack had been read.");
    byId("progress").value = fraction;
  });
  if (!now && !dump.files.size)
    throw new Trouble("This device runs MicroPython, but is no pack: it has no Packwarden, and no log.");
  if (!["supervising", "starting"].includes(now?.state)) {
    dump.warning = `Packwarden was not supervising this pack when it was read: its state was ${now?.state ?? "not running"}`;
  }
  const store = readStore(dump);
  shown = { dump, store, health: judge(store), now, source: pack.source };
  showPack(store, shown.health, now);
}

function remarkOn(pack, lifted) {
  const lockedOut = shown.now?.faults?.some((name) => FAULTS.get(name)?.lockout);
  if (lifted) return lockedOut ? ["The pack did not lift its lockout.", "bad"] : ["The lockout is lifted.", "good"];
  if (lockedOut && shown.health.verdict === "unsafe")
    return ["This pack is unsafe, so its lockout cannot be lifted here.", "bad"];
  if (lockedOut && !pack.canLift)
    return ["The serial link is read-only. To lift the lockout, disconnect, and put the pack on its charger."];
  return [pack instanceof DemonstrationPack ? "This is a simulated pack, to try the page on." : ""];
}

/** Only this talks to the pack, so no two requests can overlap. The verdict is renewed when the faults change. */
async function serve(pack, line) {
  [session, shown] = [{ pack, read: true }, null];
  byId("pack").hidden = true;
  byId("title").textContent = "Pack service";
  byId("identity").textContent = "";
  byId("progress").removeAttribute("value");
  showMessage("Reading the pack…");
  showButtons();
  try {
    await pack.begin();
    while (!session.leave) {
      const lifting = session.lift;
      if (lifting) await pack.lift();
      const now = await pack.now();
      session.read ||= `${now?.state} ${now?.faults}` !== `${shown.now?.state} ${shown.now?.faults}`;
      if (session.read) {
        showButtons();
        await read(pack, now);
        showMessage(...remarkOn(pack, lifting));
        session.read = session.lift = session.lift && !lifting;
        showButtons();
      }
      showNow(now, shown.store.description);
      await new Promise((resolve) => setTimeout((session.wake = resolve), POLL_MS));
    }
    showMessage("Disconnected. The readings below are the last that were taken.");
  } catch (error) {
    const why =
      error instanceof Trouble ? error.message : `This device does not answer as a pack does (${error.message}).`;
    showMessage(shown ? `${why} What is below was read before that.` : why, "bad");
  } finally {
    await pack.end();
    await line?.close();
    session = null;
    showButtons();
  }
}

async function connect() {
  const form = byId("cable");
  const { way, baud, parity, stopBits, unit } = Object.fromEntries(new FormData(form));
  if (way === "link" && !form.reportValidity()) return;
  const line = new Line();
  const settings =
    way === "link" ? { baudRate: Number(baud), parity, stopBits: Number(stopBits) } : { baudRate: 115200 };
  try {
    await line.open(await navigator.serial.requestPort(), settings);
  } catch (error) {
    const notChosen = "No port was chosen. If the pack was not in the list, try another cable: some carry only power.";
    const refused = `The browser does not let this page use a port (${error.message}).`;
    showMessage(error instanceof Trouble ? error.message : error.name === "NotFoundError" ? notChosen : refused, "bad");
    return;
  }
  await serve(way === "link" ? new LinkPack(line, Number(unit)) : new UsbPack(line), line);
}

function save() {
  const zip = new Blob([dumpAsZip(shown.dump, shown.source)], { type: "application/zip" });
  const name = (shown.store.serial ?? "pack").replace(/[^A-Za-z0-9-]/g, "_");
  const link = Object.assign(element("a"), {
    href: URL.createObjectURL(zip),
    download: `${name}-${new Date().toISOString().slice(0, 10)}.zip`,
  });
  link.click();
}

function ask(request) {
  if (!session) return;
  Object.assign(session, request).wake?.();
  showButtons();
}

byId("connect").onclick = connect;
byId("demonstrate").onclick = () => serve(new DemonstrationPack());
byId("save").onclick = save;
byId("again").onclick = () => ask({ read: true });
byId("lift").onclick = () => confirm(ASK_TO_LIFT) && ask({ lift: true, read: true });
byId("disconnect").onclick = () => ask({ leave: true });
byId("cable").onsubmit = (event) => event.preventDefault();
addEventListener("pagehide", () => session?.pack.end());

if (!navigator.serial) {
  byId("connect").disabled = true;
  showMessage(NO_WEB_SERIAL, "bad");
}
showButtons();
