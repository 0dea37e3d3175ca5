// Run in the page: lists the text that has less contrast than WCAG 2's AA level, in any state that the styles know.
([minimum, skipped]) => {
  const pixel = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const known = new Map();

  /** The relative luminance of colours laid over each other, each with its opacity, seen through a filter. */
  function luminance(layers, filter) {
    const key = JSON.stringify([layers, filter]);
    if (known.has(key)) return known.get(key);
    const fill = (fillStyle, globalAlpha, filter) =>
      Object.assign(pixel, { fillStyle, globalAlpha, filter }).fillRect(0, 0, 1, 1);
    const read = () => [...pixel.getImageData(0, 0, 1, 1).data.slice(0, 3)];
    fill("white", 1, "none");
    for (const [colour, opacity] of layers) fill(colour, opacity, "none");
    fill(`rgb(${read()})`, 1, filter || "none");
    const [r, g, b] = read().map((c) => (c <= 10 ? c / 3294.6 : ((c / 255 + 0.055) / 1.055) ** 2.4));
    known.set(key, 0.2126 * r + 0.7152 * g + 0.0722 * b);
    return known.get(key);
  }

  const failures = new Map();
  let checked = 0;
  function check(what, state, { layers, opacity, filter }, colour, alpha = 1) {
    const pair = [luminance(layers, filter), luminance([...layers, [colour, opacity * alpha]], filter)];
    const ratio = (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
    checked++;
    if (ratio < minimum && !failures.has(what)) failures.set(what, `${what}, ${state}: ${ratio.toFixed(2)}`);
  }

  /** Hidden and still empty elements count too. WCAG exempts disabled controls. */
  function walk(node, state, behind, place) {
    if (node.matches([":disabled, [inert], svg, noscript, option", ...skipped].join())) return;
    const style = getComputedStyle(node);
    const opacity = behind.opacity * style.opacity;
    const filter = behind.filter + (style.filter === "none" ? "" : style.filter);
    const isClear = style.backgroundColor === "rgba(0, 0, 0, 0)";
    const ground = { layers: isClear ? behind.layers : [...behind.layers, [style.backgroundColor, opacity]], opacity, filter };
    const path = node.id ? `#${node.id}` : `${place} ${[node.localName, ...node.classList].join(".")}`;
    const hasText = [...node.childNodes].some((child) => child.nodeType === Node.TEXT_NODE && child.data.trim());
    if (hasText || node.matches("input, select, p, span, small, b, strong, em, output, td, [role=alert]"))
      check(path, state, ground, style.color);
    if (node.placeholder) {
      const hint = getComputedStyle(node, "::placeholder");
      check(`${path}::placeholder`, state, ground, hint.color, hint.opacity);
    }
    for (const [text, colour, under] of node.drawnTexts?.values() ?? [])
      check(`${path} "${text}"`, state, { ...ground, layers: [...ground.layers, [under, opacity]] }, colour);
    for (const child of node.children) walk(child, state, ground, node.id ? path : place);
  }

  const flat = (rules) => [...rules].flatMap((rule) => (rule.selectorText ? [rule] : flat(rule.cssRules ?? [])));
  const rules = flat([...document.styleSheets].flatMap((sheet) => [...sheet.cssRules]));
  for (const rule of rules.filter(({ selectorText }) => selectorText.includes(":hover")))
    rule.selectorText = rule.selectorText.replaceAll(":hover", "[hovered]");
  const colouring = rules.filter(({ style }) => /color|background|opacity|filter|--/.test(style.cssText));
  const states = colouring.flatMap((rule) => [...rule.selectorText.matchAll(/\[((?:aria|data)-[\w-]+)="([^"]*)"\]/g)]);
  const everything = [...document.querySelectorAll("body *")];
  for (const hovered of [false, true]) {
    for (const node of everything) node.toggleAttribute("hovered", hovered);
    for (const [state, name, value] of new Map(states.map((match) => [match[0], match])).values()) {
      const before = [...document.querySelectorAll(`[${name}]`)].map((node) => [node, node.getAttribute(name)]);
      for (const [node] of before) node.setAttribute(name, value);
      if (before.length) walk(document.body, state + (hovered ? " hovered" : ""), { layers: [], opacity: 1, filter: "" }, "");
      for (const [node, old] of before) node.setAttribute(name, old);
    }
  }
  for (const node of everything) node.removeAttribute("hovered");
  return { checked, failures: [...failures.values()] };
}
