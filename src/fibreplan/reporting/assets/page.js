// Starts the page, and keeps the charts as wide as their places on the screen and on paper.

const listings = new Map([...document.querySelectorAll(".listing")].map((holder) => [holder.id, new Listing(holder)]));
const figures = [...document.querySelectorAll(".chart")];
const explorer = document.getElementById("explorer") && new Explorer(document.getElementById("explorer"), listings);

const [LETTER_PX, UPRIGHT_LABEL_PX, AXIS_PX] = [7.5, 15, 70];

/** Every bar keeps its label, on its side if need be. Of too many, some are labelled, counting back from the last. */
function fitLabels({ xaxis: axis, font, margin }, width) {
  if (axis?.tickangle !== 0) return;
  const count = axis.tickvals.length;
  const [room, needed] = [(width - AXIS_PX) / count, 6 + LETTER_PX * Math.max(...axis.ticktext.map((text) => text.length))];
  if (room >= needed) return;
  if (room >= UPRIGHT_LABEL_PX && count <= 14) {
    [axis.tickangle, font.size] = [-90, 10.5];
    return;
  }
  margin.r = needed / 2; // Plotly drops a label that runs over the edge
  const isKept = (_, place) => (count - 1 - place) % Math.ceil((needed + 6) / room) === 0;
  [axis.tickvals, axis.ticktext] = [axis.tickvals.filter(isKept), axis.ticktext.filter(isKept)];
}

function drawChart(figure) {
  const [{ data, layout }, plot] = [dataOf(figure), figure.querySelector(".plot")];
  fitLabels(layout, plot.clientWidth);
  return Plotly.newPlot(plot, data, layout, { displayModeBar: false, typesetMath: false });
}

const fits = (plot) => Math.abs(plot.querySelector(".main-svg")?.getAttribute("width") - plot.clientWidth) <= 2;

/** Charts are drawn anew, because Plotly animates some changes of size and a printer does not wait. */
function fitCharts() {
  explorer?.map?.painter.paint();
  figures.filter((figure) => !fits(figure.querySelector(".plot"))).forEach(drawChart);
}

function layOut(forPrint) {
  document.body.classList.toggle("printing", forPrint);
  for (const table of document.querySelectorAll(".scroll > table")) { // paper cannot scroll
    table.style.zoom = "";
    if (forPrint && table.offsetWidth > table.parentNode.clientWidth) table.style.zoom = table.parentNode.clientWidth / table.offsetWidth;
  }
  fitCharts();
}

async function drawAll() {
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(fitCharts, 150);
  });
  addEventListener("beforeprint", () => layOut(true));
  addEventListener("afterprint", () => layOut(false));
  for (const figure of figures) {
    await new Promise((resume) => setTimeout(resume)); // let the page answer in between
    await drawChart(figure);
  }
  document.body.classList.add("drawn");
}

drawAll();
