// A search that forgives case, accents, apostrophes, hyphens and the spellings of "Saint".

const LETTERS = { œ: "oe", æ: "ae", ß: "ss", ø: "o", ł: "l", đ: "d", ð: "d", þ: "th", ı: "i" };
const SAINTS = /\b(?:sainte?s?|sint|sankt|ste?)\b/g;

/** So that "st oeuf leglise" finds Saint-Œuf-l’Église. Line breaks stay. */
function folded(text) {
  return text
    .toLowerCase()
    .normalize("NFKD")
    .replace(/[\u0300-\u036f'’‘ʼ`]/g, "")
    .replace(/[œæßøłđðþı]/g, (letter) => LETTERS[letter])
    .replace(/[-‐–—_.,\u00a0 ]+/g, " ");
}

const withOneSaint = (text) => text.replace(SAINTS, "st");

class SearchIndex {
  /** `rows` has the cells of each row as text. All are folded at once, which is far quicker. */
  constructor(rows) {
    const text = folded(rows.map((cells) => `\n${cells.join("\n").replaceAll("\0", " ")}\n`).join("\0"));
    this.plain = text.split("\0");
    this.short = withOneSaint(text).split("\0");
  }

  /** Those of these rows that hold every word: first those with a cell that is just the search, then the phrase. */
  find(search, rows) {
    const typed = folded(search).trim();
    const phrase = withOneSaint(typed);
    const tests = typed.split(/\s+/).map((word) => {
      const isSaint = withOneSaint(word) === "st";
      return (row) => this.plain[row].includes(word) || (isSaint && /\bst\b/.test(this.short[row]));
    });
    const ranked = [[], [], []];
    for (const row of rows) {
      if (!tests.every((holds) => holds(row))) continue;
      const text = this.short[row];
      ranked[text.includes(`\n${phrase}\n`) ? 0 : text.includes(phrase) ? 1 : 2].push(row);
    }
    return ranked.flat();
  }
}
