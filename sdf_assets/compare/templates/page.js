const { theme, keys, variants, own, contests } = JSON.parse(document.getElementById("data").textContent);
const [form, finding, curve] = ["form", "#finding", "#curve"].map((name) => document.querySelector(name));
const FLOOR = -0.5; // an unstable fit can score far lower, which would flatten the rest of the curve
const percent = (share) => `${(100 * share).toFixed(2)}%`.replace("-", "−");

function sentences({ n_better, n_scored, lowest, highest, own: ownScore, spa_p_value }) {
  const unscored = variants.length - n_scored;
  return [
    `The signal beats the benchmark in ${n_better} of ${n_scored} variants.`,
    unscored ? `Another ${unscored} gave no score here, and ${unscored === 1 ? "is" : "are"} left out.` : "",
    `The R² runs from ${percent(lowest)} to ${percent(highest)}.`,
    ownScore === null ? "" : `Your own settings give ${percent(ownScore)}.`,
    spa_p_value === null
      ? "There are too few months to test the best variant."
      : `Allowing for the choice among variants, the best has a p-value of ${spa_p_value.toFixed(3)}.`,
  ].join(" ");
}

// The scores on top, and beneath them a panel for each varied setting. All have the variants' ranks as x.
function specification(points) {
  const rows = points.map((point, rank) => ({
    ...point,
    rank,
    shown: points.at(-1).r2_os > FLOOR ? Math.max(point.r2_os, FLOOR) : point.r2_os,
    ...Object.fromEntries(variants[point.variant].map((value, place) => [`value${place}`, value])),
  }));
  const longestLabel = Math.min(13, Math.max(7, ...variants.flat().map((value) => value.length)));
  const width = Math.max(160, form.clientWidth - 20 - 8 * longestLabel);
  const size = Math.max(8, Math.min(90, (0.8 * width / rows.length) ** 2));
  const shared = {
    x: { field: "rank", type: "ordinal", axis: null },
    color: { condition: { test: `datum.variant === ${own}`, value: "#D55E00" }, value: "#0072B2" },
    size: { condition: { test: `datum.variant === ${own}`, value: 110 }, value: size },
    tooltip: [
      { field: "r2_os", title: "R²", type: "quantitative", format: ".2%" },
      { field: "n_obs", title: "Days scored", type: "quantitative" },
      ...keys.map((key, place) => ({ field: `value${place}`, title: key })),
    ],
  };
  const shape = { condition: { test: `datum.r2_os < ${FLOOR}`, value: "triangle-down" }, value: "circle" };
  const r2 = { field: "shown", type: "quantitative", title: "Out-of-sample R²", axis: { format: "~%" } };
  const scores = {
    width,
    height: 260,
    layer: [
      { mark: { type: "point", filled: true, opacity: 1 }, encoding: { ...shared, y: r2, shape } },
      { data: { values: [{}] }, mark: { type: "rule", color: "#7a8591" }, encoding: { y: { datum: 0, type: "quantitative" } } },
    ],
  };
  const settings = keys.map((key, place) => {
    const sort = [...new Set(variants.map((values) => values[place]))];
    const y = { field: `value${place}`, type: "nominal", title: null, sort, axis: { grid: true, labelLimit: 100 } };
    const title = { text: key, fontSize: 12, frame: "group" };
    return { title, width, height: { step: 18 }, mark: { type: "square", opacity: 1 }, encoding: { ...shared, y } };
  });
  return { data: { values: rows }, vconcat: [scores, ...settings], spacing: 10, config: theme };
}

let drawn;
async function draw() {
  const chosen = [...new FormData(form)];
  const contest = contests.find((each) => chosen.every(([key, value]) => String(each[key]) === value));
  drawn?.finalize();
  curve.replaceChildren();
  finding.textContent = contest ? sentences(contest) : "No variant has a score for this choice.";
  if (contest) drawn = await vegaEmbed(curve, specification(contest.points), { actions: false, renderer: "svg" });
}

// One drawing at a time, so that a new choice never overtakes an old one.
let queue = Promise.resolve();
const redraw = () => (queue = queue.then(draw).catch(console.error));
form.addEventListener("change", redraw);
addEventListener("resize", redraw);
redraw();
