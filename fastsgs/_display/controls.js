// The pointer, the keys and the buttons. page.py appends this to page.js.

// Details

// The operation whose bar or setup is nearest to the pointer, within three pixels.
function operationAt(x, y) {
  const row = rowAt(y);
  if (x < box.left - 3 || y < AXIS || row >= plan.machines.length) return null;
  let found = null, nearest = 3;
  for (let o = rowFirst[row]; o < rowFirst[row + 1]; o++) {
    const left = xOf(setupStartOf(o)), right = xOf(endOf(o));
    // A bar of no width wins over its neighbours, or it could never be reached.
    const distance = Math.max(left - x, x - right, 0) - (plan.duration[o] ? 0 : 2);
    if (distance < nearest) [found, nearest] = [{ row, o }, distance];
  }
  return found;
}

function factsOf({ row, o }) {
  const job = plan.job[o], start = plan.start[o], setup = plan.setup[o], late = lateness(job);
  const facts = [["Job", plan.jobs[job]], ["Step", plan.step[o]], ["Machine", plan.machines[row]]];
  if (plan.choices?.[o] > 1) facts.push(["Chosen from", `${plan.choices[o]} machines`]);
  if (plan.families) facts.push(["Family", plan.families[plan.family[o]]]);
  if (setup) facts.push(["Setup", `${lengthOf(setup)}, from ${moment(setupStartOf(o))}`]);
  facts.push(["Start", moment(start)], ["End", moment(endOf(o))]);
  facts.push(["Duration", lengthOf(plan.duration[o])]);
  const paused = plan.clocks && Math.round((endOf(o) - start - plan.duration[o]) * plan.clocks.scale);
  if (paused) facts.push(["Paused for", lengthOf(paused / plan.clocks.scale)]);
  if (plan.lag?.[o]) facts.push(["Lag", `${lengthOf(plan.lag[o])}, to ${moment(endOf(o) + plan.lag[o])}`]);
  const parts = plan.links.filter(([, b]) => b === o).map(([a]) => `${plan.jobs[plan.job[a]]}/${plan.step[a]}`);
  if (parts.length) facts.push(["Waits for", parts.join(", ")]);
  if (plan.holds[o]) facts.push(["Holds", plan.holds[o].join(", ")]);
  if (o in plan.earliest) facts.push(["Earliest start", moment(plan.earliest[o])]);
  if (o in plan.deadline) facts.push(["Deadline", moment(plan.deadline[o])]);
  if (plan.misses[o]) facts.push(["Infeasible", plan.misses[o]]);
  if (plan.due?.[job] != null) facts.push(["Job due", moment(plan.due[job])]);
  if (late > 0) facts.push(["Job late by", lengthOf(late)]);
  return facts;
}

function hover(event) {
  const before = hovered;
  hovered = event && operationAt(event.offsetX, event.offsetY);
  details.hidden = !hovered;
  canvas.style.cursor = hovered ? "pointer" : "";
  if (hovered?.o !== before?.o) draw();
  if (!hovered) return;
  details.replaceChildren();
  for (const [name, value] of factsOf(hovered)) {
    const line = details.insertRow();
    line.appendChild(document.createElement("th")).textContent = name;
    line.insertCell().textContent = value;
  }
  const beside = (at, size, limit) => Math.max(0, at + size + 20 > limit ? at - size - 14 : at + 14);
  details.style.left = "0";
  details.style.left = `${beside(event.clientX, details.offsetWidth, innerWidth)}px`;
  details.style.top = `${beside(event.clientY, details.offsetHeight, innerHeight)}px`;
}

// Controls

function show(first, length) {
  view.length = length;
  view.first = clamp(first, plan.span[0], plan.span[1] - length);
  hovered = null;
  details.hidden = true;
  draw();
}

function zoom(factor, centre = view.first + view.length / 2) {
  const length = clamp(view.length / factor, whole * 1e-7, whole);
  show(centre - ((centre - view.first) * length) / view.length, length);
}

function follow(jobs) {
  followed = jobs && new Set(jobs);
  element("#found").value = jobs ? `${jobs.length} of ${plan.jobs.length} jobs` : "";
  draw();
}

function find(text) {
  const jobs = Array.from(plan.jobs.keys());
  const exact = jobs.filter((job) => plan.jobs[job] === text);
  const alike = (job) => plan.jobs[job].toLowerCase().includes(text.toLowerCase());
  follow(text ? (exact.length ? exact : jobs.filter(alike)) : null);
}

const pan = (share) => show(view.first + share * view.length, view.length);
const fit = () => show(plan.span[0], whole);
const KEYS = {
  "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), "0": fit,
  ArrowLeft: () => pan(-0.2), ArrowRight: () => pan(0.2),
};

canvas.addEventListener("wheel", (event) => {
  if (event.offsetX < box.left) return; // Over the machines' names, the wheel scrolls.
  event.preventDefault();
  const pixels = event.deltaMode ? 30 : 1;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY)) {
    pan((pixels * (event.deltaX || event.deltaY)) / box.width);
  } else {
    zoom(Math.exp(-pixels * event.deltaY * (event.ctrlKey ? 0.01 : 0.003)), timeAt(event.offsetX));
  }
}, { passive: false });

canvas.onpointerdown = (event) => {
  if (event.button) return;
  drag = { x: event.clientX, y: event.clientY, first: view.first, top: main.scrollTop };
  canvas.setPointerCapture(event.pointerId);
};
canvas.onpointermove = (event) => {
  if (!drag) return hover(event);
  const dx = event.clientX - drag.x, dy = event.clientY - drag.y;
  drag.moved ||= Math.hypot(dx, dy) > 4;
  if (!drag.moved) return;
  main.scrollTop = drag.top - dy;
  show(drag.first - (dx / (box.right - box.left)) * view.length, view.length);
};
canvas.onpointerup = (event) => {
  if (drag && !drag.moved) {
    hover(event);
    const job = hovered && plan.job[hovered.o];
    element("#find").value = hovered ? plan.jobs[job] : "";
    follow(hovered && [job]);
  }
  drag = null;
};
canvas.onpointercancel = () => { drag = null; };
canvas.onpointerleave = (event) => { if (event.pointerType !== "touch") hover(null); };
document.onkeydown = (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, select")) return;
  KEYS[event.key]?.();
};
main.onscroll = () => pan(0);
element("#zoom-in").onclick = KEYS["+"];
element("#zoom-out").onclick = KEYS["-"];
element("#fit").onclick = fit;
element("#find").oninput = (event) => find(event.target.value.trim());
element("#colour").onchange = draw;

if (!plan.clocks) element("#closed").remove();
if (!plan.families) element("option[value=family]").remove();
if (!plan.due) element("option[value=late]").remove();
element("#colour").hidden = element("#colour").length < 2;
layOut();
new ResizeObserver(layOut).observe(main);
