// Fits the tables to the window, draws each chart from the figure stored beside it, and saves it as SVG on request.

// A table that is too wide would cut numbers off, so its rows become blocks of labelled cells.
function fitTables() {
  for (const frame of document.querySelectorAll(".scroll")) {
    frame.classList.remove("stacked");
    frame.classList.toggle("stacked", frame.scrollWidth > frame.clientWidth);
  }
}
fitTables();
addEventListener("resize", fitTables);

const touch = matchMedia("(pointer: coarse)").matches;
const LEAST_SAVED_WIDTH = 600;

// In pixels: what fits within the margins of both A4 and US Letter. A chart leaves room for its headings and caption.
const PRINTED_WIDTH = 680;
const TALLEST_PRINTED_CHART = 780;

const charts = Array.from(document.querySelectorAll(".chart"), (chart) => {
  const card = chart.closest("figure");
  const figure = JSON.parse(card.querySelector("script").textContent);
  // On a phone, a finger on a chart must still scroll the page.
  if (touch) figure.layout.dragmode = false;
  return { chart, card, figure, drawnWidth: null };
});

// A browser does not wait for anything before it prints, so the page takes the paper's width at once.
addEventListener("beforeprint", () => layOut(true));
addEventListener("afterprint", () => layOut(false));

for (const each of charts) {
  const { chart, card, figure } = each;
  await keepDrawn(each);
  if (chart.id === "timeline") makeClickable(chart);
  const button = card.querySelector("[data-download]");
  button.addEventListener("click", () => save(card, figure, button.dataset.file));
  // One at a time, so that the map answers while the charts are drawn.
  await new Promise((resume) => setTimeout(resume));
}
document.body.dataset.ready = "true";

function layOut(isPrinting) {
  document.body.classList.toggle("printing", isPrinting);
  document.querySelector("main").style.width = isPrinting ? `${PRINTED_WIDTH}px` : "";
  fitTables();
  charts.forEach(draw);
}

async function draw(each) {
  const { chart, figure } = each;
  if (chart.clientWidth === each.drawnWidth) return;
  each.drawnWidth = chart.clientWidth;
  const { data, layout } = fitted(figure, each.drawnWidth);
  // A chart with very many rows or columns scrolls on a screen, and must shrink on paper.
  chart.style.setProperty("--shrink", Math.min(each.drawnWidth / layout.width, TALLEST_PRINTED_CHART / layout.height, 1));
  await Plotly.react(chart, data, layout, { displayModeBar: false });
  chart.style.minHeight = "";
}

/** Draws a chart, and again whenever its width has changed. */
async function keepDrawn(each) {
  let timer;
  await draw(each);
  new ResizeObserver(() => {
    clearTimeout(timer);
    timer = setTimeout(() => draw(each), 100);
  }).observe(each.chart);
}

/** The file has the card's title and caption in it, since it will be seen without the page. */
function save(card, figure, filename) {
  const words = { title: card.querySelector("h3").textContent, caption: card.querySelector("figcaption").textContent };
  const picture = fitted(figure, Math.max(card.querySelector(".chart").clientWidth, LEAST_SAVED_WIDTH), words);
  const { width, height } = picture.layout;
  return Plotly.downloadImage(picture, { format: "svg", filename, width, height });
}

function makeClickable(timeline) {
  function barAt(event) {
    const area = timeline.querySelector(".nsewdrag").getBoundingClientRect();
    const [across, down] = [(event.clientX - area.left) / area.width, (event.clientY - area.top) / area.height];
    if (Math.min(across, down) < 0 || Math.max(across, down) > 1) return null;
    const [[left, right], [bottom, top]] = [timeline.layout.xaxis.range, timeline.layout.yaxis.range];
    const [time, row] = [3600 * (left + across * (right - left)), Math.round(top + down * (bottom - top))];
    const bar = timeline.layout.meta.find(([, own, start, end]) => own === row && start <= time && time <= end);
    return bar && { id: bar[0], time };
  }
  timeline.addEventListener("pointermove", (event) => {
    const bar = barAt(event);
    timeline.title = bar ? `${vans.has(bar.id) ? "Van" : "Crowdshipper"} ${bar.id} at ${clockTime(bar.time)}` : "";
  });
  timeline.addEventListener("click", (event) => {
    const bar = barAt(event);
    if (bar) showCrowdshipper(bar.id, bar.time);
  });
}
