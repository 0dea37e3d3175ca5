// Asks a route again and again, but only while someone is drawing its answer.

import { request } from "./api.js";

export class Poller {
  /** The latest answer to the present query. @type {any} */
  answer = null;
  /** Why there is none. */
  problem = "";
  #asked = "";
  #busy = false;
  #askedAt = 0;
  #app;
  #route;
  #periodMs;

  /** @param {import("../app.js").App} app @param {string} route @param {number} periodMs */
  constructor(app, route, periodMs) {
    this.#app = app;
    this.#route = route;
    this.#periodMs = periodMs;
  }

  /** Call this on every draw. Returns `answer`. @param {import("./api.js").Query} query */
  poll(query) {
    const { live, state, pausedAt } = this.#app;
    const whole = { source: state.now.source, channel: state.now.channel, ...query };
    const asked = JSON.stringify(whole);
    const due = asked !== this.#asked || (pausedAt === null && performance.now() - this.#askedAt >= this.#periodMs);
    if (this.#busy || !due || !live.status?.peak_dbfs.length || live.link !== "open") return this.answer;
    [this.#asked, this.#askedAt, this.#busy] = [asked, performance.now(), true];
    request(this.#route, whole)
      .then(
        (answer) => Object.assign(this, { answer, problem: "" }),
        (error) => Object.assign(this, { answer: null, problem: error.message }),
      )
      .finally(() => {
        this.#busy = false;
        this.#app.redraw();
      });
    return this.answer;
  }
}
