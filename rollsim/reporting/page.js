const { figures, times, firstDay: opening } = JSON.parse(document.getElementById("content").textContent);
const config = { responsive: true, displayModeBar: false };

for (const [name, figure] of Object.entries(figures)) {
  if (!figure.byPeriod) Plotly.newPlot(name, figure.data, figure.layout, config);
}

// Plotly draws at a fixed width, so each chart is drawn again for the paper, and then for the screen.
const PAPER_WIDTH = 700;
const redraw = (width) => {
  for (const chart of document.querySelectorAll(".chart")) Plotly.relayout(chart, { width });
};
addEventListener("beforeprint", () => redraw(PAPER_WIDTH));
addEventListener("afterprint", () => redraw(null));

if (times) {
  const days = [...new Set(times.map((time) => time.slice(0, 10)))];
  const firstDay = document.getElementById("first-day");
  const span = document.getElementById("span");
  Object.assign(firstDay, { min: days[0], max: days.at(-1), value: opening ?? days[Math.floor(days.length / 2)] });

  const show = () => {
    const first = days.indexOf(firstDay.value);
    if (first < 0) return;
    const next = days[first + Number(span.value)];
    const start = times.findIndex((time) => time >= days[first]);
    // The next day's first period closes the last step.
    const stop = next ? times.findIndex((time) => time >= next) + 1 : times.length;
    const x = times.slice(start, stop);
    for (const [name, figure] of Object.entries(figures)) {
      if (!figure.byPeriod) continue;
      const data = figure.data.map((trace) => ({ ...trace, x, y: trace.y.slice(start, stop) }));
      Plotly.react(name, data, structuredClone(figure.layout), config);
    }
  };
  const move = (direction) => {
    const place = days.indexOf(firstDay.value) + direction * Number(span.value);
    firstDay.value = days[Math.min(Math.max(place, 0), days.length - 1)];
    show();
  };
  firstDay.form.addEventListener("change", show);
  firstDay.form.addEventListener("submit", (event) => event.preventDefault());
  document.getElementById("earlier").addEventListener("click", () => move(-1));
  document.getElementById("later").addEventListener("click", () => move(1));
  for (const link of document.querySelectorAll("[data-day]")) {
    link.addEventListener("click", () => {
      [firstDay.value, span.value] = [link.dataset.day, "1"];
      show();
    });
  }
  show();
}
