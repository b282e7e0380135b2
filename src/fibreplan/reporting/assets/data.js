// Reading the data that the page carries, and making elements. Text goes in as text, never as HTML.

const dataOf = (holder) => JSON.parse(holder.querySelector(":scope > script").textContent);
const catalogue = JSON.parse(document.getElementById("catalogue").textContent);

/** The numbers that `packed` in packing.py wrote. */
function unpacked(text) {
  const [bytes, numbers] = [atob(text), []];
  let [value, scale] = [0, 1];
  for (let index = 0; index < bytes.length; index++) {
    const byte = bytes.charCodeAt(index);
    value += (byte & 127) * scale;
    scale *= 128;
    if (byte > 127) continue;
    numbers.push(value % 2 ? -(value + 1) / 2 : value / 2);
    value = 0;
    scale = 1;
  }
  return numbers;
}

/** The column that `column_data` in packing.py wrote. */
function valuesOf({ values, packed, digits, levels }) {
  const unit = 10 ** digits;
  values ??= unpacked(packed).map((number) => (number === 0 ? null : (number > 0 ? number - 1 : number) / unit));
  return levels ? values.map((level) => levels[level] ?? null) : values;
}

const digits = (count, more) =>
  new Intl.NumberFormat("en-US", { minimumFractionDigits: count, maximumFractionDigits: count, ...more }).format;
const plainPercent = digits(1, { style: "percent" });

/** A share reads as all or none only if it is. */
function percent(share) {
  if (share > 0 && share < 0.0005) return "<0.1%";
  return share >= 0.9995 && share < 1 ? ">99.9%" : plainPercent(share);
}

const formats = { whole: digits(0), decimal: digits(2), percent };

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

function button(className, label, onclick) {
  return Object.assign(element("button", className, label), { type: "button", onclick });
}

function swatch(colour) {
  const made = element("i", "swatch");
  made.style.background = colour;
  return made;
}
