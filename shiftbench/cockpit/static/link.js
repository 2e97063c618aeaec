// Talks to the server: sends commands in order, and asks for the state as fast as it is drawn.

import { byId, toast } from "./dom.js";

const FRAME_MS = 40;
const RETRY_MS = 1000;
// Each position that is sent becomes a step of the saved drive.
const DRAG_MS = 80;
const waiting = [];
let sending = false;
// How many changes of the controls have been made here, and how many the server has taken.
let steers = 0;
let steersSent = 0;

const sleep = (ms) => new Promise((wake) => setTimeout(wake, ms));

export async function get(path) {
  const response = await fetch(path);
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// `keepalive` lets the request outlive the page.
async function post(command, keepalive = false) {
  const headers = { "Content-Type": "application/json" };
  try {
    const body = JSON.stringify(command);
    const response = await fetch("command", { method: "POST", headers, body, keepalive });
    const refusal = await response.text();
    if (!response.ok) toast(refusal);
  } catch {
    // The server has gone, which `follow` finds and shows.
  }
}

// Of the positions that a dragged control passes while a request is out, only the last is sent.
export async function send(command, dragged = null) {
  if (dragged && waiting.at(-1)?.dragged === dragged) waiting.pop();
  waiting.push({ command, dragged });
  if (command.do === "steer") steers += 1;
  if (sending) return;
  sending = true;
  while (waiting.length) {
    const next = waiting.shift();
    await post(next.command);
    if (next.dragged) await sleep(DRAG_MS);
  }
  sending = false;
  steersSent = steers;
}

export function sendLast(command) {
  waiting.length = 0;
  post(command, true);
}

async function awaitServer() {
  byId("offline").hidden = false;
  while (!(await get("car").catch(() => null))) await sleep(RETRY_MS);
  // It may be another car that answers now.
  location.reload();
}

// Calls `collect` with each stretch of history, `forget` when a new drive has begun, and `show`
// with each state. A slow or hidden page simply asks less often.
export async function follow({ collect, forget, show }) {
  let drive = null;
  let tick = 0;
  for (;;) {
    const began = performance.now();
    const known = steersSent;
    const state = await get(`state?from=${tick}`).then((r) => r.json()).catch(() => null);
    if (!state) return awaitServer();
    if (state.drive !== drive) {
      [drive, tick] = [state.drive, 0];
      forget();
      continue;
    }
    tick = state.ticks;
    collect(state.history);
    // A state that was asked for before the last change mustn't put a slider back.
    show({ ...state, settled: known === steers });
    await sleep(FRAME_MS - (performance.now() - began));
    await new Promise(requestAnimationFrame);
  }
}
