// The figures that a verdict rests on, as health/figures.py gives them. Null is a figure that is not known.

const HEALTH = TABLES.health;

function figuresOf(store) {
  const happened = store.events.filter((event) => !event.provoked);
  const found = { ...wear(store), ...life(store), ...cells(store, happened), ...doubts(store, happened) };
  for (const [name, value] of Object.entries(found)) {
    const scale = 10 ** (HEALTH.decimals[name] ?? 0);
    found[name] = value == null ? null : Math.floor(value * scale + 0.5) / scale;
  }
  const ever = timesSet(store);
  const since = sinceSelftest(happened);
  const untested = since ? logged(since) : ever;
  const holding = holdingNow(store);
  for (const name of FAULTS.keys()) {
    found[`ever.${name}`] = ever.get(name) ?? 0;
    found[`untested.${name}`] = untested.get(name) ?? 0;
    found[`now.${name}`] = Number(holding.includes(name));
  }
  return found;
}

function timesSet(store) {
  const times = logged(store.events.filter((event) => !event.provoked));
  for (const [name, count] of store.lifetime?.faults ?? []) times.set(name, Math.max(times.get(name) ?? 0, count));
  return times;
}

function holdingNow(store) {
  const lastBoot = store.events.filter((event) => event.fault && event.boot === store.events.at(-1).boot);
  const last = new Map(lastBoot.map((event) => [event.fault, event.holds]));
  const stillSet = [...last.keys()].filter((name) => last.get(name) && !(store.state && FAULTS.get(name)?.lockout));
  const stored = [...(store.permanent ?? []), store.state?.lockout, ...(store.state?.faults ?? [])];
  return [...new Set([...stored, ...stillSet])].filter(Boolean);
}

function appFaultsNow(store) {
  const ofTheApp = new Set(store.events.filter((event) => event.ofTheApp).map((event) => event.fault));
  return holdingNow(store).filter((name) => ofTheApp.has(name));
}

function logged(events) {
  const times = new Map();
  for (const { fault, timesSet } of events) if (fault && timesSet) times.set(fault, (times.get(fault) ?? 0) + timesSet);
  return times;
}

function sinceSelftest(events) {
  const at = events.findLastIndex((event) => event.what === "request" && event.text === HEALTH.selftestPassed);
  return at < 0 ? null : events.slice(at);
}

function wear({ gauge, lifetime }) {
  const shares = gauge?.cells.map((cell) => cell.share) ?? [];
  const learnedAh =
    gauge?.ratedAh && gauge.learnedAh ? gauge.learnedAh * (shares.length ? Math.min(...shares) : 1) : null;
  const toldApart = new Set(shares).size > 1 || (shares.length && learnedAh);
  const measured = lifetime?.resistance && lifetime.resistanceSteps >= HEALTH.leastSteps;
  return {
    capacity_ah: learnedAh,
    rated_ah: gauge?.ratedAh,
    capacity_pct: learnedAh ? (100 * learnedAh) / gauge.ratedAh : null,
    cycles: lifetime?.currentA[0] == null ? null : gauge?.cycles,
    resistance_pct: measured ? 100 * lifetime.resistance : null,
    weakest_cell: toldApart ? shares.indexOf(Math.min(...shares)) + 1 : null,
    weakest_cell_pct: toldApart ? 100 * Math.min(...shares) : null,
    cell_resistance_pct: shares.length ? 100 * Math.max(...gauge.cells.map((cell) => cell.resistance)) : null,
  };
}

function life({ lifetime, description }) {
  const bandsS = lifetime?.tempBandsS.some(Boolean) ? lifetime.tempBandsS : null;
  const [highestV, lowestA] = [lifetime?.packV[1], lifetime?.currentA[0]];
  const seesWork = lifetime && (lifetime.dischargingS || lifetime.currentA.some((amps) => amps !== null));
  const highestCellV = description && highestV ? highestV / description.cells : null;
  return {
    powered_s: lifetime?.poweredS,
    work_s: seesWork ? lifetime.dischargingS : null,
    hot_s: bandsS && sum(bandsS.slice(5)),
    hot_pct: bandsS && (100 * sum(bandsS.slice(5))) / sum(bandsS),
    cold_s: bandsS && sum(bandsS.slice(0, 2)),
    lowest_temp_c: lifetime?.tempC[0],
    highest_temp_c: lifetime?.tempC[1],
    empty_s: highestV ? lifetime.emptyS : null,
    peak_a: lowestA == null ? null : Math.max(-lowestA, 0),
    highest_cell_v: highestCellV,
    overcharge_v: highestCellV && highestCellV - description.cell_charge_v,
  };
}

function cells({ description }, events) {
  const lowestV = ({ cellsV, packV }) =>
    cellsV.length ? Math.min(...cellsV) : description && packV ? packV / description.cells : null;
  const possible = events.filter(({ cellsV }) =>
    cellsV.every((v) => HEALTH.possibleV[0] < v && v < HEALTH.possibleV[1]),
  );
  const atRest = possible.filter((event) => Math.abs(event.currentA) < HEALTH.atRestA);
  const charged = atRest.findLast((event) => Math.max(...event.cellsV) >= HEALTH.chargedV)?.cellsV;
  const wakes = possible.filter((event) => event.what === "boot" && !event.trigger && event.currentA > -HEALTH.atRestA);
  const wakesV = wakes.map(lowestV).filter(Boolean);
  const pulls = (sinceSelftest(events) ?? events).filter((e) => e.what === "set" && e.fault === "silent_trip");
  return {
    spread_mv: charged && 1000 * (Math.max(...charged) - Math.min(...charged)),
    emptiest_v: wakesV.length ? Math.min(...wakesV) : null,
    dead_pulls: pulls.filter((event) => lowestV(event) >= HEALTH.chargedV).length,
  };
}

function doubts(store, events) {
  const named = [...events.filter((event) => !event.ofTheApp).map((event) => event.fault), ...(store.permanent ?? [])];
  return {
    unreadable: Number([store.state, store.permanent, store.lifetime].includes(null)),
    not_supervising: Number(store.warning !== null),
    app_faults: appFaultsNow(store).length,
    unknown_faults: new Set(named.filter((name) => name && !FAULTS.has(name))).size,
  };
}
