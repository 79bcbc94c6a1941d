// Reading the page as a user does.

/** @import { Page } from "playwright-core" */

/**
 * @param {Page} page
 * @param {string} name
 */
export const fact = (page, name) => page.locator(`dl [data-key="${name}"] dd`);

/**
 * Waits until a figure is drawn, and returns its picture.
 * @param {Page} page
 * @param {string} kind
 * @param {string} [query] that its address must hold
 */
export const image = (page, kind, query = "?") => page.locator(`[data-figure="${kind}"][data-url*="${query}"] img`);

/**
 * Waits until a figure is drawn, and returns its SVG.
 * @param {Page} page
 * @param {string} kind
 * @param {string} [query] that its address must hold
 */
export async function figure(page, kind, query) {
  const source = (await image(page, kind, query).getAttribute("src")) ?? "";
  return decodeURIComponent(source.slice(source.indexOf(",") + 1));
}
