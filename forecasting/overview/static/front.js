// The front page: filter the rows by the words that are typed.

import { keepFresh } from "./refresh.js";

const filter = document.getElementById("filter");

function applyFilter() {
  const words = filter.value.toLowerCase().split(/\s+/);
  const rows = [...document.querySelectorAll("#sites tr")];
  for (const row of rows) {
    row.hidden = !words.every((word) => row.dataset.words.toLowerCase().includes(word));
  }
  document.getElementById("no-match").hidden = rows.some((row) => !row.hidden);
}

filter.addEventListener("input", applyFilter);
addEventListener("pageshow", applyFilter); // the browser restores the text after "Back"
keepFresh(applyFilter);
