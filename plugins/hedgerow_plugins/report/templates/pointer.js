// Finds what is pointed at on the map, and shows its tooltip. Users' names are only ever set as text.
// Bokeh's own hover tool is of no use here: it also hits hidden lines, and does not rank its hits by distance.
"use strict";

const REACH = { mouse: 6, touch: 20 }; // pixels from which a thing can be pointed at
const NODE_RADIUS = 5;
const NEAR_END = 20; // a link that ends within so many pixels of a node is taken for one of that node's own
const TIE = 1; // things whose distances differ by fewer pixels lie on each other, and are shown together
const MOST_TOOLTIPS = 3;

function distanceToSegment(x, y, x0, y0, x1, y1) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy || 1);
  const share = Math.min(Math.max(along, 0), 1);
  return Math.hypot(x - x0 - share * dx, y - y0 - share * dy);
}

function nearest(things) {
  const sorted = [...things].sort((a, b) => a.distance - b.distance);
  return sorted.filter((thing) => thing.distance < sorted[0].distance + TIE).slice(0, MOST_TOOLTIPS);
}

// The nodes or links at a pixel of the plot. What is drawn on top wins; off any mark, the nearest does.
function thingsAt(plot, x, y, reach) {
  const [toX, toY] = [plot.view.frame.x_scale, plot.view.frame.y_scale].map((scale) => (value) => scale.compute(value));
  const [nodeData, linkData, depotData] = [plot.nodes.data, plot.links.data, plot.depots.data];
  const squares = new Map(depotData.name.map((name, row) => [name, depotData.size[row]]));
  const nodes = nodeData.name.map((name, row) => ({
    kind: "node",
    row,
    distance: Math.hypot(x - toX(nodeData.x[row]), y - toY(nodeData.y[row])),
    radius: Math.max(NODE_RADIUS, 0.6 * (squares.get(name) ?? 0)),
  }));
  const { x0, y0, x1, y1, width, status } = linkData;
  const links = status
    .map((_, row) => ({
      kind: "link",
      row,
      distance: distanceToSegment(x, y, toX(x0[row]), toY(y0[row]), toX(x1[row]), toY(y1[row])),
      radius: width[row] / 2 + 1,
    }))
    .filter(({ row }) => width[row] > 0);
  const built = links.filter(({ row }) => !UNBUILT.includes(status[row]));
  const within = (things, margin) => things.filter((thing) => thing.distance <= thing.radius + margin);
  const onLinks = within(built, 0);
  // A finger covers more than a node's mark, and one of the node's links is always nearer than its centre.
  const onNodes = within(nodes, (reach - REACH.mouse) / 2);
  if (onNodes.length) {
    const toEnd = (row) => Math.min(Math.hypot(x - toX(x0[row]), y - toY(y0[row])), Math.hypot(x - toX(x1[row]), y - toY(y1[row])));
    const passingUnder = onLinks.filter(({ row }) => toEnd(row) > NEAR_END);
    return [...nearest(onNodes), ...nearest(passingUnder)].slice(0, MOST_TOOLTIPS);
  }
  return nearest(onLinks.length ? onLinks : within([...nodes, ...links], reach));
}

function tooltipParts({ title, figures }) {
  const element = (tag, text) => Object.assign(document.createElement(tag), { textContent: text });
  const list = element("dl", "");
  for (const [name, value] of Object.entries(figures)) list.append(element("dt", name), element("dd", value));
  return [element("b", title), list];
}

// `describe` gives the title and figures of a thing. Returns a function that hides the tooltip.
function followPointer(plot, describe) {
  const [map, tooltip] = ["map", "tooltip"].map((id) => document.getElementById(id));
  let marked = "";

  function markLinks(things) {
    const rows = things.filter(({ kind }) => kind === "link").map(({ row }) => row);
    if (rows.join() === marked) return; // marking redraws the whole map
    marked = rows.join();
    const ends = plot.pointed.columns().map((end) => [end, rows.map((row) => plot.links.data[end][row])]);
    plot.pointed.data = Object.fromEntries(ends);
  }

  function hide() {
    tooltip.hidden = true;
    markLinks([]);
  }

  function placeBeside({ clientX, clientY }) {
    const stage = tooltip.parentElement.getBoundingClientRect();
    const left = Math.min(clientX + 14 - stage.left, tooltip.parentElement.clientWidth - tooltip.offsetWidth);
    const fitsBelow = clientY + 14 + tooltip.offsetHeight <= innerHeight;
    const top = fitsBelow ? clientY + 14 : Math.max(clientY - 14 - tooltip.offsetHeight, 0);
    Object.assign(tooltip.style, { left: `${Math.max(left, 0)}px`, top: `${top - stage.top}px` });
  }

  function point(event) {
    const canvas = plot.view.canvas_view.el.getBoundingClientRect();
    const [x, y] = [event.clientX - canvas.left, event.clientY - canvas.top];
    const reach = REACH[event.pointerType] ?? REACH.mouse;
    const things = plot.view.frame.bbox.contains(x, y) ? thingsAt(plot, x, y, reach) : [];
    if (!things.length) return hide();
    markLinks(things);
    tooltip.replaceChildren(...things.map(describe).flatMap(tooltipParts));
    tooltip.hidden = false;
    placeBeside(event);
  }

  map.addEventListener("pointermove", (event) => (event.buttons ? hide() : point(event)));
  map.addEventListener("pointerup", point); // a tap; a finger that scrolls the page ends without this event
  map.addEventListener("pointerleave", ({ pointerType }) => pointerType === "touch" || hide());
  return hide;
}
