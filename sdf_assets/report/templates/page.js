const { theme, charts } = JSON.parse(document.getElementById("charts").textContent);
const controls = [...document.querySelectorAll("select")];
const choices = () => Object.fromEntries(controls.map((control) => [control.name, control.value]));
const elements = [...document.querySelectorAll("[data-chart]")];

// The rows hold only numbers, dates and the program's own labels, so no cell is ever quoted.
function parse({ values, format }) {
  const [names, ...lines] = values.trimEnd().split("\n").map((line) => line.split(","));
  const typed = (cell, name) => (cell === "" ? null : name in format.parse ? +cell : cell);
  return lines.map((cells) => Object.fromEntries(names.map((name, i) => [name, typed(cells[i], name)])));
}

function chosenRows(chart) {
  chart.rows ??= parse(chart.source);
  const { horizon, benchmark, years } = choices();
  const rows = chart.rows.filter(
    (row) => (row.horizon ?? +horizon) === +horizon && (row.benchmark ?? benchmark) === benchmark,
  );
  const last = rows.at(-1)?.date;
  if (!years || !last) return rows;
  const first = last.slice(0, 4) - years + last.slice(4);
  return rows.filter((row) => row.date >= first);
}

function tooltip(values, escape) {
  const known = Object.entries(values).filter(([, value]) => !["null", "NaN"].includes(value));
  const cells = known.map(([key, value]) => `<td class="key">${escape(key)}<td class="value">${escape(value)}`);
  return `<table><tr>${cells.join("<tr>")}</table>`;
}

// As many as fit beside the axis, at about six and a half pixels for each letter of the longest label.
function legendColumns(chart, width) {
  const labels = chart.spec.layer.flatMap((layer) => layer.encoding.color?.scale?.domain ?? ["360 days"]);
  const column = 6.5 * Math.max(...labels.map((label) => label.length)) + 32;
  return Math.max(1, Math.floor((width - 56) / column));
}

async function draw(element) {
  const chart = charts[element.dataset.chart];
  const [rows, width] = [chosenRows(chart), element.clientWidth];
  const state = JSON.stringify([width, rows.length, rows[0], rows.at(-1)]);
  if (state === chart.state) return;
  chart.state = state;
  chart.view?.finalize();
  if (!rows.length) {
    element.textContent = "There is nothing to draw at this horizon yet.";
    return;
  }
  const spec = {
    ...chart.spec,
    data: { values: rows },
    width,
    height: element.clientHeight,
    autosize: { type: "fit", contains: "padding" },
    config: { ...theme, legend: { ...theme.legend, columns: legendColumns(chart, width) } },
  };
  // Vega warns of every layer that is empty, as the crosshair is until the pointer comes. Level 1 is errors.
  const options = { actions: false, renderer: "canvas", logLevel: 1, tooltip: { formatTooltip: tooltip } };
  chart.view = await vegaEmbed(element, spec, options);
}

// One chart at a time, so that the first screen shows at once and a new choice never overtakes an old one.
let queue = Promise.resolve();
function drawAll() {
  document.body.ariaBusy = true;
  queue = queue.then(async () => {
    for (const element of elements) {
      await draw(element).catch(console.error);
      await new Promise((resume) => setTimeout(resume));
    }
    document.body.ariaBusy = false;
  });
}

function showAnswers() {
  for (const answer of document.querySelectorAll("[data-horizon]")) {
    answer.hidden = answer.dataset.horizon !== choices().horizon;
  }
}

// A page that is opened long after it was written must not pass for today's. A long weekend is four days.
function warnIfOld() {
  const banner = document.getElementById("old-page");
  if (!banner) return;
  const days = Math.floor((Date.now() - Date.parse(banner.dataset.written)) / 86400e3);
  banner.querySelector("span").textContent = days;
  banner.hidden = days <= 4;
}

warnIfOld();
addEventListener("change", showAnswers);
addEventListener("change", drawAll);
addEventListener("resize", drawAll);
drawAll();
