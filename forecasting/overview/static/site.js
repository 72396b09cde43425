// A site's page: fetch the charts' data, and draw them again when it changes.

import { showChart } from "./chart.js";
import { get, keepFresh } from "./refresh.js";

const charts = document.getElementById("charts");
const lead = document.getElementById("lead");

async function updateCharts() {
  const asked = lead.value;
  const data = await (await get(`${charts.dataset.address}?lead=${asked}`)).json();
  if (asked !== lead.value) return; // a newer request follows
  const { forecast, past, past_note: note, ...site } = data;
  charts.hidden = !forecast;
  showChart(document.getElementById("forecast-chart"), forecast, site);
  showChart(document.getElementById("past-chart"), past, site);
  document.getElementById("past-note").textContent = note;
}

lead.addEventListener("change", updateCharts);
keepFresh(updateCharts);
updateCharts();
