// A cursor that reads the signals, and drag-to-zoom. The page is complete without them.
const chart = document.querySelector("#chart"), area = document.querySelector("#cursor");
const cursor = area.firstChild, readout = chart.querySelector("output"), hint = document.querySelector("#hint");
const reset = hint.querySelector("button");
const LEAST_SPAN = WIDTH / 2000; // Browsers draw in single precision.
let from = 0, span = WIDTH, anchor = null;

const seconds = (x) => (x / WIDTH) * END_S;
const across = (event) => (event.clientX - area.getBoundingClientRect().left) / area.offsetWidth;
const clamp = (part) => Math.min(1, Math.max(0, part));

function zoom(newFrom, newSpan) {
  span = Math.max(newSpan, LEAST_SPAN);
  from = Math.min(newFrom, WIDTH - span);
  chart.style.setProperty("--from", from);
  chart.style.setProperty("--span", span);
  reset.hidden = !chart.classList.toggle("zoomed", span < WIDTH);
  for (const svg of chart.querySelectorAll("svg[viewBox]")) {
    svg.setAttribute("viewBox", `${from} 0 ${span} ${svg.viewBox.baseVal.height}`);
  }
  const least = seconds(span) / 10, decade = 10 ** Math.floor(Math.log10(least));
  const step = decade * [1, 2, 5, 10].find((factor) => decade * factor >= least);
  let ticks = "";
  for (let n = Math.ceil(seconds(from) / step); n * step <= seconds(from + span); n++) {
    ticks += `<span class="at" style="--x:${((n * step) / END_S) * WIDTH}">${+(n * step).toFixed(9)}</span>`;
  }
  for (const axis of chart.querySelectorAll(".ticks")) axis.innerHTML = ticks;
}

function read(t_s) {
  const row = READINGS.findLast((reading) => reading[0] <= t_s * 1e6);
  const range = (column, decimals, per = 1) =>
    [...new Set([row[column], row[column + 3]].map((value) => (value / per).toFixed(decimals)))].join(" to ");
  const values = row ? `\n${range(1, 2)} V\n${range(1, 2, CELLS)} V/cell\n${range(2, 1)} A\n${range(3, 1)} °C` : "";
  return `${t_s.toFixed(3)} s${values}`;
}

chart.onpointermove = (event) => {
  const part = clamp(across(event)), start = anchor ?? part;
  cursor.hidden = readout.hidden = anchor === null && part !== across(event);
  cursor.style.left = `${Math.min(start, part) * 100}%`;
  cursor.style.width = `${Math.abs(part - start) * 100}%`;
  readout.textContent = read(seconds(from + part * span));
  readout.style.left = `${Math.min(event.clientX + 14, innerWidth - readout.offsetWidth - 20)}px`;
  readout.style.top = `${Math.min(event.clientY + 14, innerHeight - readout.offsetHeight)}px`;
};
chart.onpointerdown = (event) => {
  if (event.button || clamp(across(event)) !== across(event)) return;
  event.preventDefault();
  chart.setPointerCapture(event.pointerId);
  anchor = across(event);
};
chart.onpointerup = (event) => {
  const part = clamp(across(event)), width = Math.abs(part - (anchor ?? part));
  if (width * area.offsetWidth > 4) zoom(from + Math.min(anchor, part) * span, width * span);
  chart.onpointerleave();
};
chart.onpointerleave = chart.onpointercancel = () => {
  anchor = null;
  cursor.hidden = readout.hidden = true;
};
chart.ondblclick = reset.onclick = () => zoom(0, WIDTH);
hint.hidden = false;
