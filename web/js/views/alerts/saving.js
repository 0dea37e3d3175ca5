// Adds a rule that the page has made up, under a name that is free.

import { request } from "../../net/api.js";

/**
 * Return the name, with a number if it is taken.
 * @param {string} name @param {string[]} taken
 */
export function freeName(name, taken) {
  let number = 1;
  const numbered = () => (number === 1 ? name : `${name} ${number}`);
  while (taken.includes(numbered())) number++;
  return numbered();
}

const MAX_NAME_CHARACTERS = 95; // leaves room for a number

/**
 * Resolve to the source's rules. All sources share the rules' names, so where there are several, the name says which.
 * @param {string} source @param {import("./index.js").Rule} rule
 */
export async function addRule(source, rule) {
  const [{ sources }, { rules }] = await Promise.all([request("sources"), request("rules", { source })]);
  const wanted = [...(sources.length > 1 ? `${rule.name} (${source})` : `${rule.name}`)];
  const taken = rules.map((/** @type {{name: string}} */ each) => each.name);
  const name = freeName(wanted.slice(0, MAX_NAME_CHARACTERS).join(""), taken);
  return request("rules", { source }, "POST", { ...rule, name });
}
