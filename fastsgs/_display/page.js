"use strict";
// Draws the plan that page.py embeds. Only the rows in view are drawn, at most one bar a pixel,
// so a million operations stay usable. Names reach the page only as text nodes and canvas text.

const element = (selector) => document.querySelector(selector);
const plan = JSON.parse(element("#plan").textContent);
const { calendar, colours, rowFirst } = plan;
const [main, canvas, details] = ["main", "canvas", "#details"].map(element);
const pen = canvas.getContext("2d");

const AXIS = calendar ? 38 : 24; // Pixels above the first row.
const FONT = "12px system-ui, sans-serif";
const LATE = "#f26d6d", ON_TIME = "#c3ddf7", GRID = "#e3e6ea", BAND = "#f6f7f9";
const MOST_LINKS = 500; // In view. More would hide the bars.
const WEEK = 7 * 86400, FIRST_MONDAY = 4 * 86400; // In seconds since 1970.

const whole = plan.span[1] - plan.span[0];
const view = { first: plan.span[0], length: whole };
const box = { left: 0, right: 0, width: 0, height: 0, pitch: 0 };
let followed = null; // The jobs that stand out, as a Set.
let hovered = null; // {row, o}
let drag = null;

const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const xOf = (time) => box.left + ((time - view.first) / view.length) * (box.right - box.left);
const timeAt = (x) => view.first + ((x - box.left) / (box.right - box.left)) * view.length;
const yOf = (row) => AXIS + (row + 0.5) * box.pitch - main.scrollTop;
const rowAt = (y) => Math.floor((y - AXIS + main.scrollTop) / box.pitch);

const endOf = (o) => plan.end?.[o] ?? plan.start[o] + plan.duration[o];
const setupStartOf = (o) => plan.setupStart?.[o] ?? plan.start[o] - plan.setup[o];

// Closed time

// Each calendar is open from edges[0] to edges[1], closed from there to edges[2], and so on.
for (const table of plan.clocks?.tables ?? []) {
  let time = 0;
  table.edges = [0, ...table.lengths.map((length) => (time += length))];
}

// [from, to] of the break in which the row's machine is at this time, or null.
function breakAt(row, time) {
  const { scale, tables, ofRow } = plan.clocks, { edges, period } = tables[ofRow[row]];
  const tick = time * scale;
  const shift = period * Math.max(0, Math.floor((tick - edges.at(-1)) / period) + 1);
  let low = 0, high = edges.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (edges[middle] <= tick - shift) low = middle;
    else high = middle;
  }
  return low % 2 ? [(edges[low] + shift) / scale, (edges[high] + shift) / scale] : null;
}

// Veils the breaks that fill a pixel or more. Shorter ones tint the row by their share.
function drawClosed(row) {
  let open = 0, unseen = 0;
  pen.globalAlpha = plan.veil;
  for (let x = box.left; x < box.right; x++) {
    // Instants are irregular within their pixels, lest they keep step with the shifts.
    const [left, right] = breakAt(row, timeAt(x + Math.abs(Math.sin(x))))?.map(xOf) ?? [];
    if (right - left >= 1) {
      fill(colours.closed, Math.max(left, box.left), Math.min(right, box.right), yOf(row), box.pitch);
      x = Math.max(x, Math.floor(right - box.left) + box.left);
    } else if (left === undefined) open++;
    else unseen++;
  }
  pen.globalAlpha = (plan.veil * unseen) / (2 * (open + unseen) || 1);
  fill(colours.closed, box.left, box.right, yOf(row), box.pitch);
  pen.globalAlpha = 1;
}

// Times and names as text

function figure(value) {
  const digits = Math.abs(value) < 1 ? { maximumSignificantDigits: 4 } : { maximumFractionDigits: 4 };
  return (value + 0).toLocaleString("en", { ...digits, useGrouping: false });
}

function lengthOf(time) {
  if (!plan.unit) return figure(time);
  return `${figure(time)} ${time === 1 ? plan.unit.slice(0, -1) : plan.unit}`;
}

function originAt(time) {
  const second = Math.round(time * calendar.unit);
  return (calendar.origins.findLast(([from]) => from <= second) ?? calendar.origins[0])[1];
}

function moment(time) {
  const date = calendar && new Date(1000 * Math.round(originAt(time) + time * calendar.unit));
  if (!date || isNaN(date)) return figure(time);
  return date.toISOString().slice(0, -5).replace("T", " ").replace(/:00$/, "");
}

function shortened(text, room) {
  if (pen.measureText(text).width <= room) return text;
  const letters = Array.from(text).slice(0, 60);
  while (letters.length && pen.measureText(letters.join("") + "…").width > room) letters.pop();
  return letters.join("") + "…";
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10, 20].find((factor) => factor * power >= least);
}

// [time, label, label above] for each tick in view.
function ticks() {
  const room = Math.max(90, 30 + pen.measureText(figure(plan.span[1])).width);
  const least = (view.length * room) / (box.right - box.left);
  let step = roundStep(least), offset = 0, daily = false, dayBefore = null;
  if (calendar) {
    const seconds = least * calendar.unit;
    step = calendar.steps.find((s) => s >= seconds) ?? WEEK * roundStep(seconds / WEEK);
    daily = step >= 86400;
    step /= calendar.unit;
    offset = (originAt(view.first) - FIRST_MONDAY) / calendar.unit;
  }
  const lowest = Math.ceil((view.first + offset) / step - 1e-6);
  const count = Math.floor((view.first + view.length + offset) / step + 1e-6) - lowest + 1;
  return Array.from({ length: count }, (_, n) => {
    let time = (lowest + n) * step - offset;
    if (!calendar) return [time, figure(time), ""];
    // After a change of the clocks, long steps move back onto round hours.
    if (step * calendar.unit > 3601) time -= (originAt(time) - originAt(view.first)) / calendar.unit;
    const [day, clock] = moment(time).split(" ");
    const above = day === dayBefore ? "" : day;
    dayBefore = day;
    return daily && clock === "00:00" ? [time, day, ""] : [time, clock, above];
  });
}

// Drawing

function lateness(job) {
  return plan.due?.[job] == null ? 0 : plan.completion[job] - plan.due[job];
}

function colourOf(o, mode) {
  if (mode === "late") return lateness(plan.job[o]) > 0 ? LATE : ON_TIME;
  return colours.jobs[plan[mode][o] % colours.jobs.length];
}

function fill(colour, left, right, y, height) {
  pen.fillStyle = colour;
  pen.fillRect(left, y - height / 2, Math.max(right - left, 1), height);
}

// A resource's row is full when all its units are held.
function drawUse(row, [size, times, units]) {
  const height = 0.76 * box.pitch, floor = yOf(row) + height / 2;
  units.forEach((held, i) => {
    const left = Math.max(xOf(times[i]), box.left), right = Math.min(xOf(times[i + 1]), box.width);
    const part = height * Math.min(held / size, 1);
    if (held && left < right) fill(held > size ? colours.miss : colours.use, left, right, floor - part / 2, part);
  });
  fill(colours.use, box.left, box.right, floor - height, 0.5);
}

// From the end of each operation to the start of one that waits for it.
function drawLinks() {
  const rowOf = (o) => rowFirst.findLastIndex((first) => first <= o);
  const inView = ([a, b]) => plan.start[b] >= view.first && endOf(a) <= view.first + view.length;
  const links = plan.links.filter((link) => inView(link) && (!followed || link.some((o) => followed.has(plan.job[o]))));
  pen.lineWidth = 1;
  for (const [a, b] of links.length > MOST_LINKS ? [] : links) {
    const x = xOf(plan.start[b]), y = yOf(rowOf(b));
    pen.beginPath();
    pen.moveTo(xOf(endOf(a)), yOf(rowOf(a)));
    pen.lineTo(x, y);
    pen.stroke();
    fill(colours.ink, x - 2.5, x + 2.5, y, 5);
  }
}

function drawRow(row, mode) {
  const use = plan.uses[row - plan.machines.length + plan.uses.length];
  if (use) return drawUse(row, use);
  const y = yOf(row), height = 0.76 * box.pitch;
  const x = (time) => clamp(xOf(time), box.left - 3, box.width + 3);
  const last = timeAt(box.width);
  const labels = [];
  let painted = -Infinity;
  for (let o = rowFirst[row]; o < rowFirst[row + 1]; o++) {
    const start = plan.start[o], end = endOf(o);
    if (end < view.first || setupStartOf(o) > last) continue;
    const before = x(setupStartOf(o)), left = x(start), right = x(end);
    const standsOut = followed?.has(plan.job[o]), isHovered = hovered?.o === o;
    if (right - before < 1 && right < painted + 1 && !standsOut) continue;
    painted = right;
    pen.globalAlpha = followed && !standsOut ? 0.18 : 1;
    if (left > before) fill(colours.setup, before, left, y, 0.44 * box.pitch);
    fill(colourOf(o, mode), left, right, y, height);
    if (right - left > 3 || start === end || standsOut || isHovered) {
      pen.lineWidth = isHovered ? 2 : 0.5;
      pen.strokeRect(left, y - height / 2, Math.max(right - left, 1), height);
    }
    if (plan.misses[o]) fill(colours.miss, left, right, y + 0.4 * height, 0.2 * height);
    const name = mode === "family" ? plan.families[plan.family[o]] : plan.jobs[plan.job[o]];
    const room = right - left - 4;
    if (room > 10 && (room > 70 || pen.measureText(name).width <= room)) {
      labels.push([shortened(name, room), (left + right) / 2, pen.globalAlpha]);
    }
  }
  if (plan.clocks) drawClosed(row);
  pen.fillStyle = colours.ink;
  for (const [text, middle, opacity] of labels) {
    pen.globalAlpha = opacity;
    pen.fillText(text, middle, y + 0.5);
  }
  pen.globalAlpha = 1;
}

function draw() {
  const rows = [];
  const lastRow = Math.min(rowAt(box.height), plan.machines.length - 1);
  for (let row = Math.max(0, rowAt(AXIS)); row <= lastRow; row++) rows.push(row);
  const marks = ticks(), bottom = yOf(lastRow) + box.pitch / 2;
  fill("#fff", 0, box.width, box.height / 2, box.height);
  for (const row of rows) if (row % 2 === 0) fill(BAND, 0, box.width, yOf(row), box.pitch);
  for (const [time] of marks) fill(GRID, xOf(time) - 0.5, 0, bottom / 2, bottom);
  pen.textAlign = "center";
  for (const row of rows) drawRow(row, element("#colour").value);
  drawLinks();
  if (plan.now !== null) {
    const x = xOf(plan.now);
    fill(colours.now, x - 1, x + 1, bottom / 2, bottom);
    fill(colours.now, x, x + 32, AXIS + 8, 16);
    pen.fillStyle = "#fff";
    pen.fillText("now", x + 16, AXIS + 8);
  }

  pen.textAlign = "right";
  for (const row of rows) {
    fill(row % 2 ? "#fff" : BAND, 0, box.left - 1, yOf(row), box.pitch);
    pen.fillStyle = colours.ink;
    pen.fillText(shortened(plan.machines[row], box.left - 20), box.left - 8, yOf(row));
  }
  fill("#fff", 0, box.width, AXIS / 2, AXIS);
  pen.textAlign = "center";
  pen.fillStyle = colours.ink;
  for (const [time, label, above] of marks) {
    pen.fillText(label, xOf(time), AXIS - 10);
    pen.fillText(above, xOf(time), AXIS - 26);
  }
  element("#view").value = `${moment(view.first)} to ${moment(view.first + view.length)}`;
}

function layOut() {
  const count = plan.machines.length;
  box.pitch = clamp(Math.floor((main.clientHeight - AXIS) / count), 18, 56);
  element("#rows").style.height = `${Math.max(main.clientHeight, AXIS + count * box.pitch)}px`;
  box.width = main.clientWidth;
  box.height = main.clientHeight;
  canvas.width = box.width * devicePixelRatio;
  canvas.height = box.height * devicePixelRatio;
  canvas.style.width = `${box.width}px`;
  canvas.style.height = `${box.height}px`;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, { font: FONT, textBaseline: "middle", strokeStyle: colours.ink });
  const longest = plan.machines.reduce((a, b) => (b.length > a.length ? b : a));
  box.left = clamp(pen.measureText(longest).width + 36, 50, Math.min(240, box.width / 3));
  box.right = Math.max(box.width - 36, box.left + 1);
  draw();
}
