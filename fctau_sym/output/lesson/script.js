"use strict";

const byId = (id) => document.getElementById(id);
const steps = [...document.querySelectorAll(".step")];
let current = 0;
let showsAll = false;

function showSteps() {
  steps.forEach((step, index) => { step.hidden = !showsAll && index > current; });
  byId("all").setAttribute("aria-pressed", showsAll);
  byId("position").textContent = `${showsAll ? steps.length : current + 1} of ${steps.length}`;
}

function move(by) {
  const from = showsAll ? steps.length - 1 : current;
  current = Math.min(Math.max(from + by, 0), steps.length - 1);
  showsAll = false;
  showSteps();
  steps[current].scrollIntoView();
}

function showFrame() {
  const degree = byId("degree").value;
  const basis = document.querySelector("[name=basis]:checked").value;
  byId("shown-degree").textContent = degree;
  for (const frame of document.querySelectorAll(".frame")) {
    frame.hidden = frame.dataset.degree !== degree || frame.dataset.basis !== basis;
  }
}

byId("back").addEventListener("click", () => move(-1));
byId("next").addEventListener("click", () => move(1));
byId("all").addEventListener("click", () => {
  showsAll = !showsAll;
  showSteps();
});
document.addEventListener("keydown", (event) => {
  const by = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  // The slider, the switch and a formula that scrolls need the arrow keys themselves.
  const isTaken = event.target.matches("input, .math, table");
  if (by && !isTaken && !(event.altKey || event.ctrlKey || event.metaKey)) {
    event.preventDefault();
    move(by);
  }
});
byId("explorer")?.addEventListener("input", showFrame);
byId("explorer")?.addEventListener("change", showFrame);

document.querySelector("nav").hidden = false;
showSteps();
