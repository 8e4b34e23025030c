// Applies the table of rules to a pack's figures, as health/verdict.py does. It has no rule of its own.

const VERDICTS = new Map(HEALTH.verdicts);
const FOR_NOW = new Map(HEALTH.forNow);
const NAMED = /\{(\w+)\}/g;

const times = (count) => (count === 1 ? "once" : `${count.toLocaleString("en")} times`);

function duration(seconds) {
  if (seconds < 120) return `${seconds} s`;
  return seconds < 7200 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

function adviceFor(name, description) {
  if (FAULTS.has(name)) return FAULTS.get(name);
  const ofTheApp = new Map(Object.entries(description?.app_faults ?? {})).get(name)?.advice;
  const [meaning, release, check] = ofTheApp ?? ["a fault of the appliance's, or of a later release"];
  return { meaning: String(meaning), release, check };
}

function appWords(store) {
  const advised = appFaultsNow(store).map((name) => [name, adviceFor(name, store.description).check]);
  return advised.map(([name, check]) => (check === undefined ? name : `${name} (check ${check})`)).join(" and ");
}

function judge(store) {
  const found = figuresOf(store);
  const total = (test) =>
    test.figures.some((name) => found[name] === null) ? null : sum(test.figures.map((name) => found[name]));
  const holds = (test) =>
    total(test) === null
      ? test.if_unknown
      : test.at_least === null
        ? total(test) < test.below
        : total(test) >= test.at_least;
  const filled = (text) =>
    text.replace(NAMED, (_, name) => (name.endsWith("_s") ? duration(found[name]) : found[name]));
  const says = (rule) =>
    rule.says
      .replace("{times}", times(total(rule.tests[0]) ?? 0))
      .split("{app_words}")
      .map(filled)
      .join(appWords(store));
  const isKnown = (row) => [...row.text.matchAll(NAMED)].every(([, name]) => found[name] !== null);
  const bands = (labels, seconds) => (seconds?.some(Boolean) ? labels.map((label, at) => [label, seconds[at]]) : []);

  const applying = HEALTH.rules.filter((rule) => rule.tests.every(holds));
  const reasons = [...VERDICTS.keys()].flatMap((verdict) =>
    applying.filter((rule) => rule.verdict === verdict).map((rule) => ({ ...rule, says: says(rule) })),
  );
  const verdict = reasons[0]?.verdict ?? "sound";
  const heeded = reasons.filter((reason) => reason.verdict === "unsafe" || verdict !== "unsafe");
  const advice = [...(verdict === "sound" ? [HEALTH.returnIt] : []), ...heeded.map((reason) => reason.do)];
  if (["sound", "worn"].includes(verdict)) advice.push(...holdingNow(store).flatMap((name) => FOR_NOW.get(name) ?? []));
  return {
    verdict,
    reasons,
    advice: [...new Set(advice)],
    figures: Object.fromEntries(Object.entries(found).filter(([name]) => !name.includes("."))),
    known: HEALTH.rows.filter(isKnown).map((row) => [row.label, filled(row.text)]),
    unknown: HEALTH.rows.filter((row) => !isKnown(row)).map((row) => [row.label, row.needs]),
    temperatureS: bands(HEALTH.tempBands, store.lifetime?.tempBandsS),
    currentS: bands(HEALTH.currentBands, store.lifetime?.currentBandsS),
    trips: [...timesSet(store)]
      .filter(([name]) => FAULTS.get(name)?.trip ?? true)
      .sort(([one, oneTimes], [other, otherTimes]) => otherTimes - oneTimes || (one < other ? -1 : 1)),
  };
}
