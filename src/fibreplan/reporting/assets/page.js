// Starts the page, and keeps the charts as wide as their places on the screen and on paper.

const listings = new Map([...document.querySelectorAll(".listing")].map((holder) => [holder.id, new Listing(holder)]));
const figures = [...document.querySelectorAll(".chart")];
const map = document.getElementById("map") && new AreaMap(document.getElementById("map"), listings.get("areas"));

function drawChart(figure) {
  const { data, layout } = dataOf(figure);
  return Plotly.newPlot(figure.querySelector(".plot"), data, layout, { displayModeBar: false, typesetMath: false });
}

const fits = (plot) => Math.abs(plot.querySelector(".main-svg")?.getAttribute("width") - plot.clientWidth) <= 2;

/** Charts are drawn anew, because Plotly animates some changes of size and a printer does not wait. */
function fitCharts() {
  if (map && !fits(map.plot)) map.resize();
  figures.filter((figure) => !fits(figure.querySelector(".plot"))).forEach(drawChart);
}

function layOut(forPrint) {
  document.body.classList.toggle("printing", forPrint);
  fitCharts();
}

async function drawAll() {
  await map?.draw();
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
