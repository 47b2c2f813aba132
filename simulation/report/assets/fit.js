// Lays a chart out for a width. Plotly neither wraps text nor grows for it, so long labels would be cut off or squeeze the plot.

const FAMILY = "Helvetica, Arial, sans-serif";
const [TEXT, AXIS_TITLE, HEADING] = [12, 13, 15];
const LINE_SPACING = 1.3;
// The rest is in pixels.
const EDGE = 6;
const TICK = 9;
const LEGEND_SYMBOL = 50;
const COLOUR_BAR = 34;
const ROW_MARK = 14;
const READABLE_CELL = 44;
const UPRIGHT_NAME = 150;
const LONGEST_WORD = 100;
const PHONE = 480;

const ruler = document.createElement("canvas").getContext("2d");
const letters = new Intl.Segmenter();

function widthOf(text, size = TEXT) {
  ruler.font = `${size === HEADING ? "bold " : ""}${size}px ${FAMILY}`;
  return ruler.measureText(text).width;
}

/** Plotly's labels are escaped, and may have line breaks. */
function plainText(label = "") {
  return label.replaceAll("<br>", " ").replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
}

/** Text in lines of at most `room` pixels. A word is broken only if it is longer than a line. */
function wrapped(text, room, size = TEXT) {
  const lines = [];
  for (const word of text.split(" ").filter(Boolean)) {
    const pieces = widthOf(word, size) <= room ? [word] : Array.from(letters.segment(word), (each) => each.segment);
    pieces.forEach((piece, k) => {
      const mayJoin = k > 0 || (pieces.length === 1 && lines.length > 0);
      const longer = mayJoin && `${lines.at(-1)}${k ? "" : " "}${piece}`;
      if (longer && widthOf(longer, size) <= room) lines[lines.length - 1] = longer;
      else lines.push(piece);
    });
  }
  return {
    text: lines.map((line) => line.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;")).join("<br>"),
    width: most(lines.map((line) => widthOf(line, size))),
    height: lines.length * size * LINE_SPACING,
  };
}

const most = (values) => values.reduce((a, b) => Math.max(a, b), 0);
const hasNames = (axis) => Boolean(axis.ticktext) && Math.min(...axis.range) < 0 && axis.tickvals.every((value, k) => value === k);
// Plotly keeps room even for an empty title.
const axisTitle = (text) => (text ? { text, standoff: EDGE, font: { size: AXIS_TITLE } } : undefined);
const namesOf = (axis) => axis.ticktext.map(plainText);
const widestWord = (names) => most(names.flatMap((name) => name.split(" ")).map((word) => widthOf(word)));

/** The breaks that a name came with are kept, if it needs no others. */
function wrappedNames(axis, room) {
  return axis.ticktext.map((label) => {
    const lines = label.split("<br>");
    const width = most(lines.map((line) => widthOf(plainText(line))));
    return width <= room ? { text: label, width, height: lines.length * TEXT * LINE_SPACING } : wrapped(plainText(label), room);
  });
}

/**
 * A copy of a figure in which everything fits `width`. It grows in height as needed, and in width only if
 * there are too many names along the bottom. `title` and `caption` are for a picture that must stand alone.
 */
function fitted(figure, width, words = {}) {
  return new Fitting(structuredClone(figure), width).finish(words);
}

class Fitting {
  constructor({ data, layout }, width) {
    Object.assign(this, { data, layout, width });
    this.heatMap = data.find((trace) => trace.type === "heatmap");
    this.height = layout.height - layout.margin.t - layout.margin.b;
    // The margins, which grow as things are put in them.
    Object.assign(this, { left: EDGE, right: 18, top: EDGE, bottom: EDGE });
    layout.annotations ??= [];
  }

  get plotWidth() {
    return this.width - this.left - this.right;
  }

  /** With some to spare, since a saved picture may be shown in a wider font. */
  get lineWidth() {
    return 0.92 * this.width;
  }

  /** The cells of a heat map and the bars of the timeline fill their rows, and leave no room for a name. */
  get hasThinRows() {
    return !this.heatMap && !this.layout.shapes?.some((shape) => shape.type === "path");
  }

  finish({ title, caption }) {
    if (this.heatMap && this.width < PHONE) this.turnHeatMap();
    const legendHeight = this.wrapLegend();
    // Plotly lets a legend take half of the height, and scrolls the rest.
    this.height = Math.max(this.height, legendHeight);
    this.fitYAxis();
    this.fitXAxis();
    this.placeLegend(legendHeight);
    this.placeColourBar();
    if (title) this.writeAbove(title, HEADING);
    if (caption) this.writeBelow(caption);
    const { data, layout } = this;
    layout.margin = { l: Math.ceil(this.left), r: this.right, t: Math.ceil(this.top) + EDGE, b: Math.ceil(this.bottom) };
    layout.width = Math.floor(this.width);
    layout.height = Math.ceil(this.height) + layout.margin.t + layout.margin.b;
    return { data, layout };
  }

  /** A phone has room for many rows but few columns. */
  turnHeatMap() {
    const { layout, heatMap } = this;
    const needs = (across, down) =>
      across.ticktext.length * Math.max(widestWord(namesOf(across)) + EDGE, READABLE_CELL) + widestWord(namesOf(down));
    const now = needs(layout.xaxis, layout.yaxis);
    if (now <= 0.8 * this.width || now <= needs(layout.yaxis, layout.xaxis)) return;
    [layout.xaxis, layout.yaxis] = [layout.yaxis, layout.xaxis];
    heatMap.z = heatMap.z[0].map((_, column) => heatMap.z.map((row) => row[column]));
  }

  fitYAxis() {
    const axis = this.layout.yaxis;
    const room = (this.width < PHONE ? 0.27 : 0.38) * this.width;
    if (!hasNames(axis)) {
      this.left += this.widthOfNumbers() + TICK;
    } else if (this.width < PHONE && this.hasThinRows && namesOf(axis).some((name) => widthOf(name) > room)) {
      this.putNamesAboveRows();
    } else {
      const names = wrappedNames(axis, room);
      const tallest = most(names.map((name) => name.height));
      axis.ticktext = names.map((name) => name.text);
      this.height = Math.max(this.height, names.length * (tallest > 2 * TEXT ? tallest + EDGE : TEXT + 1));
      this.left += most(names.map((name) => name.width)) + TICK;
    }
    const title = wrapped(plainText(axis.title.text), this.height, AXIS_TITLE);
    axis.title = axisTitle(title.text);
    this.left += title.height && title.height + EDGE;
  }

  /** A guess, since Plotly chooses the ticks. It widens the margin if they need more. */
  widthOfNumbers() {
    const largest = most(this.data.flatMap((trace) => trace.y ?? []).map(Math.abs));
    return Math.max(widthOf(`−${Math.round(largest).toLocaleString("en-US")}`), widthOf("−0.5"));
  }

  /** Each name gets a line across the plot, which then has the whole width. */
  putNamesAboveRows() {
    const axis = this.layout.yaxis;
    const roomForTitle = axis.title.text ? 3 * AXIS_TITLE * LINE_SPACING : 0;
    const names = namesOf(axis).map((name) => wrapped(name, this.plotWidth - roomForTitle - 2 * EDGE));
    const pitch = most(names.map((name) => name.height)) + ROW_MARK + 2 * EDGE;
    names.forEach(({ text }, row) => {
      const place = { xref: "paper", x: 0, xanchor: "left", y: row, yanchor: "bottom", yshift: ROW_MARK / 2 };
      this.layout.annotations.push({ text, ...place, align: "left", showarrow: false, borderpad: 0, bgcolor: "rgba(255,255,255,0.85)" });
    });
    const beyond = ROW_MARK / pitch;
    const downward = axis.range[0] > axis.range[1];
    axis.range = downward ? [names.length - 1 + beyond, beyond - 1] : [-beyond, names.length - beyond];
    Object.assign(axis, { showticklabels: false, ticks: "", showline: false });
    for (const trace of this.data) if (trace.orientation === "h") trace.width = ROW_MARK / pitch;
    this.height = names.length * pitch;
    this.left += EDGE;
  }

  fitXAxis() {
    const axis = this.layout.xaxis;
    const labelHeight = hasNames(axis) ? this.fitColumnNames() : this.thinTicks();
    const middle = this.left + this.plotWidth / 2;
    const title = wrapped(plainText(axis.title.text), 2 * (Math.min(middle, this.width - middle) - EDGE), AXIS_TITLE);
    axis.title = axisTitle(title.text);
    this.bottom += TICK + labelHeight + EDGE + title.height;
  }

  /** Level if their words fit side by side, and otherwise upright. Returns their height. */
  fitColumnNames() {
    const axis = this.layout.xaxis;
    const span = Math.abs(axis.range[1] - axis.range[0]);
    const room = this.plotWidth / span - EDGE;
    const isLevel = Math.min(widestWord(namesOf(axis)), LONGEST_WORD) <= room;
    const names = wrappedNames(axis, isLevel ? room : UPRIGHT_NAME);
    const tallest = most(names.map((name) => name.height));
    Object.assign(axis, { ticktext: names.map((name) => name.text), tickangle: isLevel ? 0 : -90 });
    if (isLevel) return tallest;
    this.width += Math.max(span * tallest - this.plotWidth, 0);
    return most(names.map((name) => name.width));
  }

  /** Of labelled ticks such as times of day, keeps as many as fit. Returns their height. */
  thinTicks() {
    const axis = this.layout.xaxis;
    if (!axis.ticktext) return TEXT * LINE_SPACING;
    const labels = wrappedNames(axis, Infinity);
    const step = Math.ceil((labels.length * (most(labels.map((label) => label.width)) + EDGE)) / this.plotWidth);
    for (const part of ["tickvals", "ticktext"]) axis[part] = axis[part].filter((_, k) => k % step === 0);
    axis.tickangle = 0;
    return most(labels.map((label) => label.height));
  }

  /** In one row if that fits, and otherwise in a column. Returns its height. */
  wrapLegend() {
    const { legend, showlegend, shapes = [] } = this.layout;
    if (!showlegend) return 0;
    const entries = [...this.data, ...shapes].filter((entry) => entry.name && entry.showlegend !== false);
    const room = this.width - LEGEND_SYMBOL - 3 * EDGE;
    const names = entries.map((entry) => wrapped(plainText(entry.name), room));
    entries.forEach((entry, k) => (entry.name = names[k].text));
    const inRow = names.reduce((sum, name) => sum + name.width + LEGEND_SYMBOL, 0) < 0.75 * this.width;
    const heights = names.map((name) => name.height + 4);
    legend.orientation = inRow ? "h" : "v";
    const title = wrapped(plainText(legend.title?.text), room);
    legend.title = { text: title.text, side: "top", font: { size: TEXT } };
    return title.height + (inRow ? most(heights) : heights.reduce((sum, height) => sum + height, 0)) + 2 * EDGE;
  }

  placeLegend(height) {
    const { legend } = this.layout;
    const x = legend.orientation === "h" ? 0 : (EDGE - this.left) / this.plotWidth;
    Object.assign(legend, { x, xanchor: "left", y: 1 + 2 / this.height, yanchor: "bottom" });
    this.top += height;
  }

  /** Above the plot, where it takes none of the plot's width. */
  placeColourBar() {
    const bar = this.data.map((trace) => trace.colorbar ?? trace.marker?.colorbar).find(Boolean);
    if (!bar) return;
    const title = plainText(bar.title.text);
    Object.assign(bar, { orientation: "h", title: { text: "" }, nticks: 5, tickangle: 0 });
    // As wide as the picture, less the room that a number at either end needs.
    const inset = 4 * EDGE;
    Object.assign(bar, { x: (inset - this.left) / this.plotWidth, xanchor: "left", xpad: 0, len: this.width - 2 * inset, lenmode: "pixels" });
    Object.assign(bar, { y: 1 + this.top / this.height, yanchor: "bottom", ypad: 2 });
    this.top += COLOUR_BAR;
    this.writeAbove(title, TEXT);
  }

  writeAbove(words, size) {
    const { text, height } = wrapped(words, this.lineWidth, size);
    this.write(size === HEADING ? `<b>${text}</b>` : text, size, { y: 1, yanchor: "bottom", yshift: this.top });
    this.top += height + EDGE;
  }

  writeBelow(words) {
    const { text, height } = wrapped(words, this.lineWidth);
    this.write(text, TEXT, { y: 0, yanchor: "top", yshift: -this.bottom - EDGE });
    this.bottom += height + 3 * EDGE;
  }

  write(text, size, place) {
    const atLeftEdge = { xref: "paper", x: 0, xanchor: "left", xshift: EDGE - this.left, align: "left" };
    this.layout.annotations.push({ text, font: { size }, showarrow: false, yref: "paper", ...atLeftEdge, ...place });
  }
}
