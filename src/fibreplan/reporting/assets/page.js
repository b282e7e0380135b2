// Starts the page, and keeps the charts as wide as their places on the screen and on paper.

const listings = new Map([...document.querySelectorAll(".listing")].map((holder) => [holder.id, new Listing(holder)]));

function fitCharts() {
  for (const plot of document.querySelectorAll(".js-plotly-plot")) {
    const size = { width: plot.clientWidth, height: plot.clientHeight };
    const drawn = plot.querySelector(".main-svg");
    if (Math.abs(drawn.getAttribute("width") - size.width) > 2) Plotly.relayout(plot, size);
  }
}

function layOut(forPrint) {
  document.body.classList.toggle("printing", forPrint);
  fitCharts();
}

async function drawAll() {
  const map = document.getElementById("map");
  if (map) await new AreaMap(map, listings.get("areas")).draw();
  for (const figure of document.querySelectorAll(".chart")) {
    const { data, layout } = dataOf(figure);
    await Plotly.newPlot(figure.querySelector(".plot"), data, layout, { displayModeBar: false, typesetMath: false });
  }
  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(fitCharts, 150);
  });
  addEventListener("beforeprint", () => layOut(true));
  addEventListener("afterprint", () => layOut(false));
  document.body.classList.add("drawn");
}

drawAll();
