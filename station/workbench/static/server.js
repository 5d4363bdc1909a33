// Talks to the server. All addresses are relative, and so carry the key.

/** Names this page to the server, which turns off what it forced by hand once the page is gone. */
export const PAGE = crypto.randomUUID();

const TOPICS = ["bench", "wafer", "fit", "desk"];
const listeners = new Map([...TOPICS, "connection"].map(topic => [topic, []]));

/** A failure that the server has worded for the user. */
export class Refusal extends Error {}

async function answer(request) {
  const response = await request.catch(() => null);
  if (!response?.ok) throw new Refusal("The workbench does not answer.");
  const {value, error} = await response.json();
  if (error) throw new Refusal(error);
  return value;
}

export function call(name, given = {}) {
  return answer(fetch(`api/${name}`, {method: "POST", body: JSON.stringify(given)}));
}

/** The same, but it holds up the page until the answer is there, since printing waits for nothing else. */
export function callAtOnce(name, given) {
  const request = new XMLHttpRequest();
  request.open("POST", `api/${name}`, false);
  request.send(JSON.stringify(given));
  return JSON.parse(request.responseText).value;
}

export function upload(path, file) {
  return answer(fetch(`upload/${encoded(path)}`, {method: "PUT", body: file}));
}

export const reportAt = path => `reports/${encoded(path)}`;

const encoded = path => path.split("/").map(encodeURIComponent).join("/");

/** Calls the listener with each new state of a topic. That of "connection" is "open", "lost" or "dismissed". */
export function follow(topic, listener) {
  listeners.get(topic).push(listener);
}

export function connect() {
  const tell = (topic, state) => listeners.get(topic).forEach(listener => listener(state));
  const source = new EventSource(`events?page=${PAGE}`);
  for (const topic of TOPICS) source.addEventListener(topic, event => tell(topic, JSON.parse(event.data)));
  source.addEventListener("open", () => tell("connection", "open"));
  source.addEventListener("error", () => tell("connection", "lost"));
  source.addEventListener("dismissed", () => {
    source.close();
    tell("connection", "dismissed");
  });
  // A browser may keep a page that was left, with its connection.
  addEventListener("pagehide", () => source.close(), {once: true});
  addEventListener("pageshow", event => event.persisted && location.reload());
}
