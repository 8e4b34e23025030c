// Draws each .chart with uPlot. Its plots, lanes and time axes are a uPlot each, and share a cursor and a zoom.
const INK = "#1b1f24", FONT = `12px ${getComputedStyle(document.body).fontFamily}`;
const DEEPEST_ZOOM = 2000;
const readout = document.querySelector("output");

const styleOf = (element, name) => getComputedStyle(element).getPropertyValue(name).trim();
const figure = (value) => `${+value.toFixed(9)}`.replace("-", "−");

// These three each return a uPlot's data and options, and how far its canvas overhangs the element.

function curve(element, { unit, scale, times_s, series, limits, cells }) {
  const banded = series.length === 2;
  const signal = banded
    ? { paths: uPlot.paths.stepped({ align: 1 }), points: { show: false } }
    : { points: { show: true, size: 3, fill: INK } }; // A reading between two gaps has no line.
  const limit = ([owner]) => {
    const key = document.querySelector(`.key .${owner}`), dash = styleOf(key, "--dash").split(" ");
    return { stroke: styleOf(key, "--bar"), dash: dash.map((px) => px * uPlot.pxRatio), points: { show: false } };
  };
  const stacked = () => cells && element.offsetLeft < 100;
  const tick = (value) => {
    const whole = `${figure(value)} ${unit}`, each = (value / cells).toFixed(2);
    return stacked() ? `${whole}\n${each}/cell` : cells ? `${each} V/cell   ${whole}` : whole;
  };
  const read = (plot, t_s) => {
    if (t_s < times_s[0]) return [];
    const row = banded ? times_s.findLastIndex((start_s) => start_s <= t_s) : plot.valToIdx(t_s);
    const values = series.map((values) => values[row]).filter((value) => value != null);
    const range = (per) => [...new Set(values.map((v) => (v / per).toFixed(unit === "V" ? 2 : 1)))].join(" to ");
    return values.length ? [`${range(1)} ${unit}`, ...(cells ? [`${range(cells)} V/cell`] : [])] : [];
  };
  const axis = {
    size: 150, gap: 6, font: FONT, stroke: INK, lineGap: 1, space: () => (stacked() ? 30 : 18),
    ticks: { show: false }, grid: { stroke: "#eceff2", width: 1 }, values: (_, ticks) => ticks.map(tick),
  };
  return {
    read,
    overhang: [14, 0, 14, axis.size],
    data: [times_s, ...series, ...limits.map(([, , value]) => times_s.map(() => value))],
    options: {
      padding: [14, 0, 14, 0],
      scales: { y: { range: scale } },
      axes: [{ show: false }, axis],
      series: [{}, ...series.map(() => ({ ...signal, stroke: INK, width: 1.3, pxAlign: 0 })), ...limits.map(limit)],
      bands: banded ? [{ series: [2, 1], fill: "#59626c" }] : [],
    },
  };
}

function lane(element, { bars, notches, undriven }, whole) {
  const layers = [ // Each is drawn wider than it is, so that the shortest interval shows.
    { intervals: bars, colour: styleOf(element, "--bar"), wider: 2, top: 0, height: 14 },
    { intervals: notches, colour: "#f3f4f5", wider: 1, top: 0, height: 5 },
    { intervals: undriven, colour: "#000", wider: 2, top: 5, height: 4 },
  ];
  const draw = (plot) => {
    const px = uPlot.pxRatio;
    for (const { intervals, colour, wider, top, height } of layers) {
      plot.ctx.fillStyle = colour;
      for (const interval of intervals) {
        const [from, to] = interval.map((t_s) => plot.valToPos(t_s, "x", true));
        plot.ctx.fillRect(from - (wider * px) / 2, top * px, to - from + wider * px, height * px);
      }
    }
  };
  const hidden = { show: false };
  return { overhang: [0, 0, 0, 0], data: [whole], options: { axes: [hidden, hidden], hooks: { draw: [draw] } } };
}

function timeAxis(whole) {
  const axis = {
    size: 19, gap: 1, font: FONT, stroke: INK, space: 60, grid: { show: false },
    ticks: { size: 3, width: 1, stroke: INK }, values: (_, ticks) => ticks.map(figure),
  };
  const overhang = [0, 30, 0, 30];
  return { overhang, data: [whole], options: { padding: overhang, axes: [axis, { show: false }] } };
}

function drawChart(chart, number) {
  const [min, span] = ["--from", "--span"].map((name) => +styleOf(chart, name)), max = min + span;
  const shared = {
    legend: { show: false },
    series: [{}],
    scales: { x: { time: false, min, max, range: (_, from, to) => [from, Math.max(to, from + span / DEEPEST_ZOOM)] } },
    cursor: { y: false, points: { show: false }, drag: { dist: 4 }, sync: { key: `chart ${number}` }, bind: { dblclick: () => null } },
  };
  const drawings = [...chart.querySelectorAll(".drawing")].map((element) => {
    const { curve: ofCurve, bars } = element.dataset, whole = [min, max];
    const drawing = ofCurve ? curve(element, JSON.parse(ofCurve)) : bars ? lane(element, JSON.parse(bars), whole) : timeAxis(whole);
    const options = uPlot.assign({ width: 0, height: 0 }, shared, drawing.options);
    return { ...drawing, element, plot: new uPlot(options, drawing.data, element) };
  });

  const fit = (width) => {
    if (!width) return; // It is folded.
    for (const { element, plot, overhang: [top, right, bottom, left] } of drawings) {
      plot.setSize({ width: left + width + right, height: top + element.clientHeight + bottom });
      plot.root.style.inset = `${-top}px auto auto ${-left}px`;
    }
  };
  const { element: last, plot: axis } = drawings.at(-1);
  fit(last.clientWidth);
  new ResizeObserver(() => fit(last.clientWidth)).observe(last);
  addEventListener("beforeprint", () => fit(+styleOf(chart, "--printed")));
  addEventListener("afterprint", () => fit(last.clientWidth));

  // The text over the drawings follows the zoom through --from and --span.
  axis.hooks.setScale = [({ scales: { x } }) => {
    chart.style.setProperty("--from", x.min);
    chart.style.setProperty("--span", x.max - x.min);
    chart.classList.toggle("zoomed", x.min > min || x.max < max);
  }];
  chart.ondblclick = () => drawings.forEach(({ plot }) => plot.setScale("x", { min, max }));
  for (const button of chart.querySelectorAll("button")) button.onclick = chart.ondblclick;

  chart.onmousemove = chart.onmouseleave = ({ clientX, clientY }) => {
    const t_s = axis.posToVal(axis.cursor.left, "x");
    readout.hidden = axis.cursor.left < 0;
    readout.textContent = [`${t_s.toFixed(3)} s`, ...drawings.flatMap(({ read, plot }) => read?.(plot, t_s) ?? [])].join("\n");
    readout.style.left = `${Math.min(clientX + 14, innerWidth - readout.offsetWidth - 20)}px`;
    readout.style.top = `${Math.min(clientY + 14, innerHeight - readout.offsetHeight)}px`;
  };
}

// A log may have hundreds of charts, so a folded one waits until it is opened.
document.querySelectorAll(".chart").forEach((chart, number) => {
  const folded = chart.closest("details:not([open])");
  if (folded) folded.addEventListener("toggle", () => drawChart(chart, number), { once: true });
  else drawChart(chart, number);
});
