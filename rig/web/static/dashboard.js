// Keeps the page up to date, says so loudly when it cannot, and sends its forms as commands.

import { patch } from "./patch.js";

const POLL_MS = 1000;
const SILENT_MS = 5000;
const ANSWER_MS = 15000;
// For a report or an export of a large campaign.
const SLOW_ANSWER_MS = 600000;
const BRIEF_LETTERS = 100;
// A second click meant for one prompt must not confirm the next.
const NEW_PROMPT_MS = 800;

const offline = document.getElementById("offline");
const answer = document.getElementById("answer");
const toast = document.getElementById("toast");
let turnedAway = false;
let heardAt = Date.now();
let asked = 0;
let shown = 0;
let answerTimer;
// The prompt whose refusal is showing.
let refusedPrompt;

async function refresh() {
  const turn = ++asked;
  const response = await fetch(location.pathname, { signal: AbortSignal.timeout(ANSWER_MS) });
  turnedAway = response.status === 401;
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html");
  if (turn < shown) return;
  shown = turn;
  patch(document.getElementById("page"), fresh.getElementById("page"), noticePrompt);
  if (refusedPrompt?.isConnected === false) dismiss();
  document.title = fresh.title;
  heardAt = Date.now();
  showSilence();
  document.dispatchEvent(new Event("refreshed"));
}

function noticePrompt(node) {
  if (!node.classList?.contains("prompt")) return;
  const button = node.querySelector("button");
  if (button) {
    button.disabled = true;
    setTimeout(() => (button.disabled = false), NEW_PROMPT_MS);
  }
  queueMicrotask(() => {
    if (document.activeElement === document.body) node.focus({ preventScroll: true });
  });
}

async function follow() {
  await refresh().catch(() => {}); // showSilence reports it.
  setTimeout(follow, document.hidden ? 3 * POLL_MS : POLL_MS);
}

function showSilence() {
  const silent = turnedAway || Date.now() - heardAt > SILENT_MS;
  if (silent) {
    const since = new Date(heardAt).toLocaleTimeString();
    const why = turnedAway
      ? "This link no longer works: open the new link, which rig serve printed."
      : `No contact with the dashboard since ${since}.`;
    const text = `${why} This page is out of date.`;
    if (offline.textContent !== text) offline.textContent = text;
    document.title = turnedAway ? "Open the new link" : "No contact";
  }
  offline.hidden = !silent;
  document.body.classList.toggle("silent", silent);
}

// A refusal, or an answer long enough to hold a warning, stays until it is dismissed or replaced.
// A prompt's refusal also goes when the prompt is answered from elsewhere, such as the terminal.
function say(text, failed) {
  dismiss();
  // An open dialog makes everything outside it deaf.
  (document.querySelector("dialog[open]") ?? document.body).append(toast);
  toast.classList.toggle("failed", failed);
  toast.hidden = false;
  answer.textContent = text;
  if (!failed && text.length < BRIEF_LETTERS) answerTimer = setTimeout(dismiss, 8000);
}

function dismiss() {
  clearTimeout(answerTimer);
  refusedPrompt = undefined;
  answer.replaceChildren();
  toast.hidden = true;
}

function base64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1]);
    reader.onerror = reject;
    reader.readAsDataURL(file);
  });
}

function plain(typed, inputMode) {
  if (inputMode === "decimal") return Number(typed.replace(",", "."));
  if (inputMode === "numeric") return Number(typed.replace(/[., ]/g, ""));
  return typed;
}

async function commandFrom(form) {
  const command = { kind: form.dataset.kind };
  for (const [name, value] of new FormData(form)) {
    if (value instanceof File) {
      if (value.name) command[name] = await base64(value);
    } else if (form.elements[name].dataset?.json !== undefined) {
      command[name] = JSON.parse(value);
    } else if (value.trim()) {
      command[name] = plain(value, form.elements[name].inputMode);
    }
  }
  return command;
}

// Gives true if the campaign refused the command.
async function send(form) {
  try {
    const response = await fetch(document.body.dataset.requests, {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      body: JSON.stringify(await commandFrom(form)),
      signal: AbortSignal.timeout("slow" in form.dataset ? SLOW_ANSWER_MS : ANSWER_MS),
    });
    const isJson = response.headers.get("Content-Type")?.includes("json");
    const message = isJson ? (await response.json()).message : await response.text();
    say(response.ok ? message : `Not done: ${message}`, !response.ok);
    if (!response.ok) return true;
    if ("stay" in form.dataset) form.dispatchEvent(new Event("done"));
    else form.reset();
  } catch {
    say("No answer, so this may not have been done. To stop now, use the emergency stop.", true);
  }
}

// A form is deaf until the page shows what its last command did, and the cursor says so.
const sending = new Set();

document.addEventListener("submit", async (event) => {
  event.preventDefault();
  const form = event.target;
  const { kind } = form.dataset;
  if (sending.has(form)) return;
  if (kind !== "pause" && kind !== "stop") sending.add(form);
  document.body.classList.toggle("sending", sending.size > 0);
  if (!("stay" in form.dataset)) form.closest("dialog")?.close();
  say("Sending…", false);
  const refused = await send(form);
  await refresh().catch(() => {});
  // A prompt that has gone already may be the very reason, and then the refusal is still news.
  if (refused && form.isConnected) refusedPrompt = form.closest(".prompt");
  sending.delete(form);
  document.body.classList.toggle("sending", sending.size > 0);
});

document.addEventListener("click", ({ target }) => {
  if (target.dataset.open) document.getElementById(target.dataset.open).showModal();
  if (target.hasAttribute("data-close")) target.closest("dialog").close();
  if (target.closest("#toast")) dismiss();
});
document.addEventListener("keydown", ({ key }) => key === "Escape" && dismiss());

if (document.body.hasAttribute("data-follow")) {
  setTimeout(follow, POLL_MS);
  setInterval(showSilence, POLL_MS);
}
