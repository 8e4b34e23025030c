// Draws what has been read. A pack's words only ever become text nodes, so none is taken for markup.

const LATEST_EVENTS = 15;
const PATH_NAMES = { charge: "charge", discharge: "discharge", discharge2: "second load" };

const byId = (id) => document.getElementById(id);
const sentence = (text) => `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
const measured = (value, decimals, unit) =>
  typeof value === "number" ? `${value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "")} ${unit}` : "";

/** `kind` is a tag with any classes, as in "td.number". Control codes and changes of direction become "?". */
function element(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes);
  made.append(
    ...children
      .flat()
      .map((child) => (child instanceof Node ? child : String(child).replace(/[\p{C}\u2028\u2029]/gu, "?"))),
  );
  return made;
}

/** The rules' own sentences mark a command with backticks. */
const withCommands = (text) => text.split("`").map((part, at) => (at % 2 ? element("code", part) : part));
const labelled = (rows) =>
  element(
    "table",
    rows.map(([label, ...value]) => element("tr", element("th", label), element("td", ...value))),
  );

function bar(share) {
  const made = element("span.bar");
  made.style.width = `${100 * Math.max(0, Math.min(share, 1))}%`;
  return made;
}

function showMessage(text, tone = "note") {
  Object.assign(byId("message"), { hidden: !text, className: `message ${tone}` }).replaceChildren(
    element("span", text),
  );
}

function showPack(store, health, now) {
  const lastBoot = store.events.findLast((event) => event.what === "boot")?.text;
  byId("title").replaceChildren(
    element("span", store.serial ? `Pack ${store.serial}` : "A pack with no serial number"),
  );
  byId("identity").replaceChildren(
    element("span", now?.board ? `${now.board}, release ${now.release}` : (lastBoot ?? "")),
  );
  showVerdict(health, store);
  showCondition(health);
  showUse(health, store);
  showHistory(store, LATEST_EVENTS);
  showLimits(store.description);
  byId("pack").hidden = false;
}

function showVerdict({ verdict, reasons, advice }, store) {
  const cause = (reason) => element("span.note", ` Cause: ${HEALTH.causes[reason.cause]}.`);
  const damage = `Part of its store is damaged or could not be read: ${store.damaged.join(", ")}.`;
  Object.assign(byId("verdict"), { className: `card full ${verdict}` }).replaceChildren(
    element("h2", verdict),
    element("p", VERDICTS.get(verdict)),
    element(
      "ul",
      reasons.map((reason) => element("li", withCommands(reason.says), cause(reason))),
    ),
    element("p.note", store.damaged.length ? damage : ""),
    element("h3", "What to do"),
    element(
      "ul",
      advice.map((text) => element("li", withCommands(text))),
    ),
  );
}

function showNow(now, description) {
  if (now?.state !== "supervising") {
    const state = now
      ? `The firmware's state is ${now.state}${now.failure ? ` (${now.failure})` : ""}`
      : "The firmware is not running";
    byId("now").replaceChildren(element("p.bad", `${state}, so there are no readings.`));
    byId("faults").replaceChildren(element("p.note", "Not known."));
    return;
  }
  const { readings, gauge, paths } = now;
  const either = (value, on, off) => (value == null ? "" : value ? on : off);
  const permit = ({ permitted }) => (permitted ? element("b.good", "permitted") : element("b.bad", "blocked"));
  const rows = [
    ...Object.keys(PATH_NAMES)
      .filter((path) => path in paths)
      .map((path) => [PATH_NAMES[path], permit(paths[path])]),
    ["state of charge", measured(gauge?.soc_pct, 0, "%")],
    ["voltage", measured(readings.pack_v, 2, "V")],
    ["current", measured(readings.current_a, 2, "A")],
    ["temperature", readings.temps_c.map((temp) => measured(temp, 1, "°C") || "no reading").join(", ")],
    ["trigger", either(readings.trigger, "closed", "open")],
    ["charger", either(readings.charger, "attached", "none")],
  ];
  byId("now").replaceChildren(labelled(rows.filter(([, value]) => value)), ...cellBars(readings));

  const faults = [...now.faults, ...now.causes].flatMap((name) => {
    const { meaning, release, check } = adviceFor(String(name), description);
    const remedy = release
      ? [element("p", element("b", "Clears when "), `${release}.`), element("p", element("b", "Check: "), `${check}.`)]
      : [];
    return [element("h3", element("code.bad", name)), element("p", sentence(meaning)), ...remedy];
  });
  byId("faults").replaceChildren(...(faults.length ? faults : [element("p.good", "No faults.")]));
}

/** A bar runs from 2.5 to 4.3 V. */
function cellBars({ cells_v: cellsV, balancing }) {
  if (!cellsV?.length) return [];
  const [lowest, highest] = [Math.min(...cellsV), Math.max(...cellsV)];
  const rows = cellsV.map((volts, at) =>
    element(
      volts === lowest && highest - lowest >= 0.02 ? "tr.lowest" : "tr",
      element("th", `cell ${at + 1}`, balancing.includes(at + 1) ? ", balancing" : ""),
      element("td.number", measured(volts, 3, "V")),
      element("td", bar((volts - 2.5) / 1.8)),
    ),
  );
  return [element("h3", `Cells, ${measured(1000 * (highest - lowest), 0, "mV")} apart`), element("table", rows)];
}

function showCondition({ known, unknown }) {
  const notKnown = unknown.map(([label, needs]) => [label, element("span.note", `Not known. It takes ${needs}.`)]);
  byId("condition").replaceChildren(labelled([...known, ...notKnown]));
}

function showUse({ temperatureS, currentS, trips }, { description }) {
  const spent = (title, bands) => {
    const most = Math.max(...bands.map(([, seconds]) => seconds));
    const rows = bands
      .filter(([, seconds]) => seconds)
      .map(([band, seconds]) =>
        element("tr", element("th", band), element("td.number", duration(seconds)), element("td", bar(seconds / most))),
      );
    return [element("h3", title), rows.length ? element("table", rows) : element("p.note", "None has been counted.")];
  };
  const tripped = trips.map(([name, count]) =>
    element(
      FAULTS.get(name)?.serious ? "tr.serious" : "tr",
      element("td.number", `${count.toLocaleString("en")} ×`),
      element("td", element("code", name), ` ${adviceFor(name, description).meaning}`),
    ),
  );
  byId("use").replaceChildren(
    ...spent("Time awake, by temperature", temperatureS),
    ...spent("Time at work, by current", currentS),
    element("h3", "Trips and faults"),
    tripped.length ? element("table", tripped) : element("p.note", "None."),
  );
}

function eventInWords(event, description) {
  const text = event.text && `: ${event.text}`;
  if (event.what === "boot") return [`Started, from ${STORE.resetCauses[event.code] ?? "an unknown cause"}`];
  if (event.what === "update") return [`${STORE.updates[event.code] ?? "An update"}${text}`];
  if (!event.fault) return [sentence(`${event.what}${text}`).slice(0, -1)];
  const set = event.timesSet ? `: ${adviceFor(event.fault, description).meaning}` : " still set from before";
  const repeated = ` set again ${times(event.count)}, and ${event.holds ? "holds" : "is clear"} now`;
  return [element("code", event.fault), { set, repeated, cleared: " cleared" }[event.what], text];
}

function showHistory(store, most) {
  const clock = (seconds) => `${Math.floor(seconds / 3600)}:${new Date(1000 * seconds).toISOString().slice(14, 19)}`;
  const rows = store.events
    .slice(-most)
    .reverse()
    .map((event) =>
      element(
        event.holds && FAULTS.get(event.fault)?.serious ? "tr.serious" : event.holds === false ? "tr.note" : "tr",
        element("td.number", event.boot),
        element("td.number", clock(event.uptimeS)),
        [measured(event.packV, 2, "V"), measured(event.currentA, 1, "A"), measured(event.tempC, 0, "°C")].map((text) =>
          element("td.number.reading", text),
        ),
        element("td", eventInWords(event, store.description), event.provoked ? " (provoked by selftest)" : ""),
      ),
    );
  const heads = [
    element("th.number", "start"),
    element("th.number", "time"),
    ...Array.from("VAT", () => element("th.reading")),
    element("th", "event"),
  ];
  const all = element("button", `Show all ${store.events.length.toLocaleString("en")} events`);
  Object.assign(all, { hidden: store.events.length <= most, onclick: () => showHistory(store, Infinity) });
  byId("history").replaceChildren(
    element(
      "p.note",
      "The latest first. A pack has no calendar, so each event has the number of its start, and the time since then.",
    ),
    element("table", element("tr", heads), rows),
    all,
  );
}

function showLimits(description) {
  const inWords = (name, limit) =>
    Object.entries(limit).map(([key, value]) => `${key} ${value} ${TABLES.units[key] ?? TABLES.units[name] ?? ""}`);
  const rows = Object.entries(description?.limits ?? {}).map(([name, limit]) => [
    name,
    inWords(name, limit).join(", "),
  ]);
  byId("limits").replaceChildren(
    rows.length ? labelled(rows) : element("p.note", "This pack's firmware does not give them."),
  );
}
