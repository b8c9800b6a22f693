// The marking page. The server typesets and judges; this file moves about and sends changes.
const $ = (id) => document.getElementById(id);
const { token, folder } = document.body.dataset;
const UNSENT = `labkit-unsent:${folder}:`;
const SETTINGS = `labkit-settings:${folder}`;

let address = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
let panel = null;
let source = "pdf";
let typing = null; // The timer of a comment that has not been sent yet.
let moving = false;
let sending = null;
let workShown = 0;
let refusal = ""; // It stays in sight until the next mark is given.
let digits = null; // The digit keys just pressed, and the mark as it was before them.
const heldKeys = [];
const undoable = [];
// Changes wait in the browser's storage too, in case the server is gone and this tab is closed.
const outbox = Object.keys(localStorage)
  .filter((key) => key.startsWith(UNSENT))
  .map((key) => JSON.parse(localStorage[key]));

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const rounded = (number) => Math.round(number * 1e6) / 1e6;
const say = (text) => ($("alert").textContent = [refusal, text].filter(Boolean).join(" "));
const refuse = (text) => ((refusal = text), say(""));
const isHere = (place) => Object.keys(address).every((key) => place[key] === address[key]);
const leaveBox = () => document.activeElement.blur();

async function ask(path, query, options) {
  const view = { token, source, by: $("by").value, share: $("share").value, hide: $("hide").checked };
  const reply = await fetch(`${path}?${new URLSearchParams({ ...view, ...query })}`, options).catch(() => {
    throw new Error("labkit mark has stopped. Start it again, and open the address that it prints.");
  });
  if (!reply.ok) throw Object.assign(new Error(await reply.text()), { refused: reply.status === 400 });
  return reply.json();
}

// Saving

function send(fields) {
  const change = { ...fields, ...address, id: crypto.randomUUID(), by: $("marker").value.trim() || "a marker" };
  localStorage[UNSENT + change.id] = JSON.stringify(change);
  outbox.push(structuredClone(change));
  $("saved").textContent = "Saving…";
  flush();
  return change.id;
}

function flush() {
  return (sending ??= sendAll().finally(() => (sending = null)));
}

async function sendAll() {
  while (outbox.length) {
    let state;
    try {
      state = await ask("/answer", {}, { method: "POST", body: JSON.stringify(outbox[0]) });
    } catch (error) {
      $("saved").textContent = "Not saved";
      if (!error.refused) return say(`Not saved yet; this browser keeps the change. ${error.message}`);
      refuse(`Not saved. ${error.message}`);
    }
    localStorage.removeItem(UNSENT + outbox.shift().id);
    if (state && !outbox.length && !typing && !lacksReason()) {
      $("saved").textContent = "Saved";
      say(state.trouble);
      // The mark in hand stays this tab's own, so that the next key cannot replace one unseen.
      if (panel && isHere(state.address)) show({ ...state, panel: { ...state.panel, mark: panel.mark } });
    }
  }
}

// A mark that was given before there was an automatic one may stay without a reason.
const lacksReason = () =>
  panel?.mark.automatic != null && panel.mark.points !== null && !panel.mark.text.trim() && panel.mark.points !== panel.mark.unexplained;

function remember() {
  const { items, points, text } = panel.mark;
  const before = { items, points, text };
  // Undoing a confirmation makes it the earlier answer's mark again.
  if (panel.recheck && !panel.mark.confirmed) before.answer = panel.markedAnswer;
  undoable.push({ address, before });
  return before;
}

// With changes it is a mark, which confirms an answer that has changed; without, only a comment.
function saveMark(changes, isUndoable = true) {
  const isFirstWords = !changes && !undoable.at(-1)?.isComment;
  if (isUndoable && (changes || isFirstWords || !isHere(undoable.at(-1).address))) {
    remember();
    undoable.at(-1).isComment = !changes;
  }
  clearTimeout(typing);
  typing = null;
  const { answer, ...mark } = changes ?? {};
  Object.assign(panel.mark, { text: $("comment").value }, mark);
  if (changes) (panel.mark.confirmed = !answer), (refusal = "");
  drawMark();
  if (lacksReason()) {
    say("Not saved yet. Give a reason for changing the automatic mark, or empty the mark.");
    $("comment").focus();
  } else {
    const { unexplained, confirmed, ...fields } = panel.mark;
    panel.mark.replaces = [send({ ...fields, answer: answer ?? fields.answer, confirms: Boolean(changes) })];
  }
}

function restore(before) {
  $("comment").value = before.text;
  saveMark(before, false);
}

async function undo() {
  if (typing) saveMark();
  const last = undoable.at(-1);
  if (!last) return say("There is nothing to undo.");
  if (!isHere(last.address)) await go("here", last.address, true);
  if (isHere(last.address)) {
    undoable.pop();
    if (last.before) restore(last.before);
    else last.items.forEach(send), go("here");
  }
  release();
}

const isTicked = (item) => panel.mark.items.includes(item.fields.subject);
const sum = (items) => items.reduce((total, item) => total + item.fields.points, 0);
const ticked = () => sum(panel.items.filter(isTicked));

function tick(item) {
  const { subject } = item.fields;
  const others = panel.mark.items.filter((id) => id !== subject);
  // A typed mark adjusts the ticks. Without any, only a deduction has a use for it.
  const points = others.length || item.fields.points < 0 ? panel.mark.points : null;
  saveMark({ items: isTicked(item) ? others : [...others, subject], points });
}

function giveMark(total) {
  saveMark({ points: panel.mark.items.length ? rounded(total - ticked()) || null : total });
}

// Digits tick items. Those that can only be a number, as 18 or 0.5 can, are taken as the mark.
function digit(key) {
  const goesOn = digits && Date.now() - digits.time < 1500;
  const text = (goesOn ? digits.text : "") + key.replace(",", ".");
  const hasRubric = panel.items.length > 1 || (panel.items.length === 1 && panel.items[0].fields.points !== panel.outOf);
  const item = hasRubric && !(goesOn && digits.isNumber) && panel.items[key - 1];
  const start = goesOn ? digits.start : undoable.length;
  digits = { text, start, time: Date.now(), isNumber: !item };
  if (item) return tick(item);
  const before = undoable.splice(start)[0]?.before;
  if (before) Object.assign(panel.mark, { items: before.items, points: before.points, confirmed: !before.answer });
  if (text === "." || Number(text) <= panel.outOf) return saveMark({ items: [], points: Number(text) || 0 });
  if (before) restore(before);
  refuseMark(text);
}

function refuseMark(typed) {
  refuse(`The mark ${typed} for ${$("who").textContent} was not saved. Give a mark from 0 to ${panel.outOf}.`);
}

function fullMarks() {
  const earning = panel.items.filter((item) => item.fields.points > 0);
  if (rounded(sum(earning)) === panel.outOf) saveMark({ items: earning.map((item) => item.fields.subject), points: null });
  else saveMark({ items: [], points: panel.outOf });
}

// Drawing

function drawMark() {
  const { items, points } = panel.mark;
  const total = Math.min(Math.max(rounded(ticked() + points), 0), panel.outOf);
  if (document.activeElement !== $("points")) $("points").value = items.length || points !== null ? total : "";
  $("points").placeholder = panel.counted ?? "";
  const byHand = items.length && points ? `, with ${points > 0 ? "+" : ""}${points} by hand` : "";
  $("out-of").textContent = `of ${panel.outOf}${byHand}`;
  $("items").querySelectorAll("input").forEach((box, n) => (box.checked = isTicked(panel.items[n])));
}

// Leaves a list alone if it is the same, so that the keyboard's place in it is kept.
function fill(id, entries, draw) {
  const signature = JSON.stringify(entries);
  if ($(id).signature !== signature) $(id).replaceChildren(...entries.map(draw));
  $(id).signature = signature;
}

function show(state) {
  ({ address, panel } = state);
  for (const id of ["lab", "name", "student"]) {
    fill(id, state.lists[id].map(([value]) => value), (value) => new Option("", value));
    state.lists[id].forEach(([, label], n) => $(id)[n].text === label || ($(id)[n].text = label));
    $(id).value = address[id];
  }
  const { done, of, conflicts } = state.lists.progress;
  Object.assign($("progress"), { max: of || 1, value: done });
  $("progress-text").textContent = `${done} of ${of} marked${conflicts ? `, ${conflicts} in conflict` : ""}`;
  fill("items", panel.items.map((item) => [item.html, item.fields.points]), ([html, points], n) =>
    make("label", {},
      make("kbd", { textContent: n < 9 ? n + 1 : "·" }),
      make("input", { type: "checkbox", onchange: () => tick(panel.items[n]) }),
      make("div", { innerHTML: html }),
      make("b", { textContent: points > 0 ? `+${points}` : points })));
  const available = rounded(sum(panel.items.filter((item) => item.fields.points > 0)));
  $("rubric-note").textContent = panel.isExercise || available === panel.outOf ? "" : `The items add up to ${available}, not ${panel.outOf}.`;
  const warnings = panel.warnings.map((text) => `⚑ ${text[0].toUpperCase()}${text.slice(1)}.`);
  if (panel.recheck) warnings.push("Press Y if the mark still holds.");
  if (panel.choices.length) warnings.push("Conflict: press K, and choose what to keep.");
  fill("warnings", warnings, (text) => make("p", { className: "notice", textContent: text }));
  fill("choices", panel.choices, ({ label, fields }) =>
    make("button", { textContent: label, onclick: () => keep(fields) }));
  fill("comments", panel.comments, (text) => make("button", { textContent: text, onclick: () => reuse(text) }));
  const { points, of: most, left } = panel.total;
  $("total").textContent = `Their total: ${points} of ${most}${left ? `, with ${left} to mark` : ""}.`;
  $("status").textContent = panel.status.join("\n");
  $("comment-label").textContent = `${panel.isExercise ? "Reason" : "Comment"}, which the student sees`;
  drawMark();
}

function keep(fields) {
  const { answer, automatic } = panel.mark;
  send(fields.kind === "mark" ? { ...fields, answer, automatic, confirms: true } : fields);
  leaveBox();
  go("here");
}

function reuse(text) {
  const lines = $("comment").value.split("\n").filter(Boolean);
  $("comment").value = [...new Set([...lines, text])].join("\n");
  leaveBox();
  saveMark();
}

async function showWork(ahead) {
  const turn = ++workShown;
  const shown = await ask("/work", address).catch((error) => void say(error.message));
  if (turn !== workShown || !shown) return;
  $("printed").innerHTML = shown.printed;
  $("work").innerHTML = shown.work;
  await Promise.allSettled([...$("work").querySelectorAll(".output img")].map((image) => image.decode()));
  if (turn !== workShown) return;
  const [piece, block] = shown.opening;
  $("work").scrollTop = 0;
  $("work").querySelector(`[data-piece="${piece}"]`)?.scrollIntoView({ block });
  if (!ahead) return;
  // While this answer is read, have the pictures of the next one made.
  const load = (src) => make("img", { src }).decode();
  await Promise.allSettled(shown.wanted.map(load));
  if (turn !== workShown) return;
  const next = await ask("/work", { ...ahead, source: "pdf" }).catch(() => ({ wanted: [] }));
  await Promise.allSettled(next.wanted.map(load));
}

function zoom(chosen) {
  const pane = $("work").getBoundingClientRect();
  const pictures = [...(chosen?.closest("#printed") ?? $("work")).querySelectorAll("img")];
  chosen ??= pictures.find((image) => image.getBoundingClientRect().bottom > pane.top + 60);
  if (!chosen) return;
  const larger = pictures.map((image) => Object.assign(image.cloneNode(), { src: image.src + (image.matches(".strip") ? "&zoom=2" : "") }));
  $("zoom").replaceChildren(...larger);
  $("zoom").showModal();
  larger[pictures.indexOf(chosen)].scrollIntoView();
}

// Moving

function release() {
  while (heldKeys.length && !moving) heldKeys.shift()();
}

async function go(move, to = {}, holdsKeys = false) {
  if (moving) return heldKeys.push(() => go(move, to));
  if (typing) saveMark();
  if (lacksReason()) {
    for (const id in address) $(id).value = address[id];
    return saveMark();
  }
  moving = document.body.ariaBusy = true;
  digits = null;
  let arrived = false;
  try {
    await flush();
    if (outbox.length) return;
    const state = await ask("/answer", { ...address, ...to, move });
    const stayed = JSON.stringify(state.address) === JSON.stringify(address);
    arrived = !stayed || move === "here";
    show(state);
    $("comment").value = panel.mark.text;
    if (!panel.mark.text.trim()) panel.mark.unexplained = panel.mark.points;
    history.replaceState(null, "", `#${new URLSearchParams(address)}`);
    if (!stayed) $("saved").textContent = "";
    say(state.trouble || state.news);
    if (!stayed || state.answer !== $("answer").signature) {
      $("answer").innerHTML = $("answer").signature = state.answer;
      $("model").innerHTML = state.model;
      for (const formula of document.querySelectorAll('math[display="block"]')) {
        formula.style.fontSize = `${Math.max(65, (97 * formula.clientWidth) / formula.scrollWidth)}%`;
      }
      $("answer").scrollTop = $("marking").scrollTop = 0;
      $("work").replaceChildren();
      showWork(state.ahead);
    }
  } catch (error) {
    say(error.message);
  } finally {
    moving = document.body.ariaBusy = false;
    if (!arrived) heldKeys.length = 0; // They were meant for another answer.
    if (!holdsKeys) release();
  }
}

function editItems(adding) {
  if (panel.isExercise) return;
  const blank = { fields: { kind: "item", subject: crypto.randomUUID(), text: "", points: 1, replaces: [] } };
  const rows = [...panel.items, blank].map(({ fields, ticks }) => {
    const known = fields !== blank.fields;
    const text = make("input", { value: fields.text, required: known, ariaLabel: "Item", placeholder: "A new item" });
    const points = make("input", { type: "number", step: "any", value: fields.points, required: true, ariaLabel: "Points" });
    const remove = make("input", { type: "checkbox", ariaLabel: "Remove", hidden: !known });
    return { fields, text, points, remove, row: make("tr", {}, ...[text, points, `${ticks ?? ""}`, remove].map((part) => make("td", {}, part))) };
  });
  $("rows").replaceChildren(...rows.map(({ row }) => row));
  $("editor").firstElementChild.onsubmit = () => {
    const items = [];
    for (const { fields, text, points, remove } of rows) {
      const now = { text: text.value.trim(), points: remove.checked ? null : points.valueAsNumber };
      if (now.text && (now.text !== fields.text || now.points !== fields.points)) {
        const before = fields === blank.fields ? { ...fields, text: now.text, points: null } : fields;
        items.push({ ...before, replaces: [send({ ...fields, ...now })] });
      }
    }
    if (items.length) undoable.push({ address, items });
    $("editor").close();
    leaveBox();
    go("here");
  };
  $("editor").showModal();
  rows.at(adding ? -1 : 0).text.focus();
}

function changeSetting() {
  const [by, share, marker] = ["by", "share", "marker"].map((id) => $(id).value);
  localStorage[SETTINGS] = JSON.stringify({ by, share, marker, hide: $("hide").checked });
  $("answer").signature = "";
  go("here");
}

// In a list of buttons the arrows move along it; anywhere else they scroll the student's work.
function upOrDown(step) {
  const here = document.activeElement;
  if (here.matches("#comments button, #choices button")) (step > 0 ? here.nextElementSibling : here.previousElementSibling)?.focus();
  else (here.matches("section") ? here : $("work")).scrollBy(0, 160 * step);
}

const KEYS = {
  f: fullMarks,
  m: () => ($("points").focus(), $("points").select()),
  c: () => $("comment").focus(),
  r: () => $("comments").firstElementChild?.focus(),
  k: () => $("choices").firstElementChild?.focus(),
  y: () => panel.recheck && panel.counted !== null && giveMark(panel.counted),
  u: undo,
  z: () => zoom(),
  n: () => go("unmarked"),
  ArrowRight: () => go("next"),
  ArrowLeft: () => go("previous"),
  ArrowDown: () => upOrDown(1),
  ArrowUp: () => upOrDown(-1),
  PageDown: () => $("answer").scrollBy(0, 0.8 * $("answer").clientHeight),
  PageUp: () => $("answer").scrollBy(0, -0.8 * $("answer").clientHeight),
  a: () => editItems(true),
  e: () => editItems(false),
  v: () => ((source = source === "pdf" ? "notebook" : "pdf"), showWork()),
  p: () => $("pdf")?.click(),
  s: () => (($("by").selectedIndex ^= 1), changeSetting()),
  h: () => (($("hide").checked ^= true), changeSetting()),
};
for (const key of "0123456789.,") KEYS[key] = () => digit(key);

const BOXES = "textarea, select, input:not([type=checkbox])";

// Does what a key stands for, and gives whether it stood for anything.
function press(key) {
  const here = document.activeElement;
  if ($("zoom").open && key.toLowerCase() === "z") return $("zoom").close(), true;
  if ($("editor").open || $("zoom").open || !panel) return false;
  if (!/^[\d.,]$/.test(key)) digits = null;
  if (key === "Escape" || (key === "Enter" && here.matches(BOXES) && !here.matches("select"))) return leaveBox(), true;
  const action = !here.matches(BOXES) && KEYS[key.length === 1 ? key.toLowerCase() : key];
  if (action) action();
  return Boolean(action);
}

// Does what the browser would have done with a key that was held back.
function replay(key) {
  const here = document.activeElement;
  if (press(key)) return;
  if (key === "Enter" && here.matches("button")) here.click();
  else if (key === "Enter") here.form?.requestSubmit();
  else if (key === "Escape") $("editor").close();
  else if (key === "Backspace") document.execCommand("delete");
  else if (key.length === 1) document.execCommand("insertText", false, key);
  else if (key === "Tab") {
    const stops = [...document.querySelectorAll("input:not([hidden]), textarea, button")];
    const next = stops[stops.indexOf(here) + 1];
    next?.focus();
    next?.select?.();
  }
}

document.addEventListener("keydown", (event) => {
  const { key } = event;
  if ((event.ctrlKey || event.metaKey) && key === "z" && !event.target.matches(BOXES)) return event.preventDefault(), moving || press("u");
  if (event.ctrlKey || event.metaKey || event.altKey || event.isComposing || (key === "Enter" && event.shiftKey)) return;
  // A quick marker's keys are meant for the answer that is on its way.
  if (moving && (key !== "Tab" || heldKeys.length) && !event.target.closest("header")) {
    $("saved").textContent = "";
    if (!event.repeat) heldKeys.push(() => replay(key));
    event.preventDefault();
  } else if (press(key)) event.preventDefault();
});

$("points").onchange = () => {
  const typed = $("points").value.trim().replace(",", ".");
  if (!typed) saveMark({ items: [], points: null });
  else if (/^\d*\.?\d*$/.test(typed) && Number(typed) <= panel.outOf) giveMark(Number(typed));
  else refuseMark(typed);
};
$("points").onblur = () => panel && drawMark();
$("comment").oninput = () => {
  clearTimeout(typing);
  typing = setTimeout(saveMark, 400);
  $("saved").textContent = "Saving…";
};
$("comment").onblur = () => typing && saveMark();
for (const id of ["answer", "work"]) $(id).onclick = ({ target }) => target.matches("img") && zoom(target);
$("zoom").onclick = () => $("zoom").close();
$("cancel").onclick = () => $("editor").close();
$("editor").onclose = () => $("editor").contains(document.activeElement) && leaveBox();
$("lab").onchange = () => go("here", { lab: $("lab").value, name: "" });
for (const id of ["name", "student"]) $(id).onchange = () => go("here", { [id]: $(id).value });
for (const id of ["by", "share", "marker", "hide"]) $(id).onchange = changeSetting;
for (const list of document.querySelectorAll("select")) {
  // After a choice by mouse the keys go back to marking; by keyboard, the list keeps them.
  list.onpointerdown = () => list.addEventListener("change", leaveBox, { once: true });
}
for (const button of document.querySelectorAll("[data-key]")) button.onclick = () => (leaveBox(), press(button.dataset.key));
addEventListener("pagehide", () => typing && saveMark());
document.addEventListener("visibilitychange", () => document.hidden || !panel || $("editor").open || go("here"));
setInterval(() => outbox.length && flush(), 2000);

for (const [id, value] of Object.entries(JSON.parse(localStorage[SETTINGS] ?? "{}"))) {
  $(id)[id === "hide" ? "checked" : "value"] = value;
}
go("here");
