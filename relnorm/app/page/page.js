// Draws the session that the server keeps. A user's text only ever enters the page as a text node.
"use strict";

const token = new URLSearchParams(location.search).get("token");
const REPORTS = ["html", "docx", "xlsx", "csv", "json", "md", "png", "svg", "ics"];
const POLL_MILLISECONDS = 150;
const SEVERITY = ["error", "warning", "assumed"];
const view = { kind: "kit", sheet: 0, start: 0, marked: false, firstDecision: 0, find: "", moreSettings: false, open: false };
let state = null;
let isWatching = false;

const say = (key) => state.words[`app_${key}`];
const byId = (id) => document.getElementById(id);
const fill = (id, ...children) => byId(id).replaceChildren(...children.flat().filter(Boolean));
const localised = (number) => number.toLocaleString(state.lang, { maximumSignificantDigits: 4 });

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children.flat().filter((child) => child || child === 0));
  return node;
}

function button(label, onclick, properties = {}) {
  return element("button", { type: "button", onclick, ...properties }, label);
}

function choice(options, chosen, onchange, ariaLabel) {
  const entries = options.map(([value, label]) => element("option", { value, selected: value === chosen }, label));
  return element("select", { ariaLabel, onchange: (event) => onchange(event.target.value) }, entries);
}

function messages(kind, texts) {
  return texts.length > 0 && element("ul", { className: `messages ${kind}` }, texts.map((text) => element("li", {}, text)));
}

// Talking to the server

async function ask(path, query = {}, body = undefined) {
  const address = `${path}?${new URLSearchParams({ ...query, token })}`;
  let response;
  try {
    response = await fetch(address, body === undefined ? {} : { method: "POST", body });
  } catch {
    throw new Error(state ? say("gone") : "relnorm app has stopped.");
  }
  if (!response.ok) throw new Error(await response.text());
  return response;
}

const get = async (path, query) => (await ask(path, query)).json();

async function act(action, values = {}) {
  document.body.dataset.busy = "yes";
  await ask(`do/${action}`, {}, JSON.stringify(values));
  await watch();
}

async function watch() {
  if (isWatching) return;
  isWatching = true;
  try {
    for (;;) {
      const activity = await get("activity");
      if (activity.version !== state?.version) await draw();
      drawActivity(activity);
      if (!activity.phase && (await get("activity")).version === state.version) break;
      await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
    }
  } finally {
    isWatching = false;
    delete document.body.dataset.busy;
  }
}

async function upload(files) {
  document.body.dataset.busy = "yes";
  const names = [];
  for (const file of files) names.push((await (await ask("upload", { name: file.name }, file)).json()).name);
  await act("take", { names, kind: view.kind });
}

async function download(extension) {
  drawActivity({ phase: "writing", progress: [0, 0] });
  try {
    const response = await ask(`download/${extension}`);
    const name = response.headers.get("Content-Disposition").split('"')[1];
    element("a", { href: URL.createObjectURL(await response.blob()), download: name }).click();
  } finally {
    drawActivity({});
  }
}

// Drawing

async function draw() {
  state = await get("state");
  const [tables, answer] = await Promise.all([tablesStep(), answerStep()]);
  const typing = document.activeElement;
  const scrolled = [...document.querySelectorAll(".scroll")].map((each) => [each.id, each.scrollTop, each.scrollLeft]);
  document.documentElement.lang = state.lang;
  fill("top", topBar());
  fill("errors", messages("error", state.errors));
  fill("start", startStep());
  fill("tables", tables);
  fill("goal", goalStep());
  fill("answer", answer);
  fill("downloads", downloadStep());
  for (const [id, top, left] of scrolled) byId(id)?.scrollTo(left, top);
  keepTyping(typing);
}

// What is being typed survives a redrawing, which may come at any moment.
function keepTyping(earlier) {
  const now = earlier?.id && byId(earlier.id);
  if (!now || now === earlier) return;
  now.focus({ preventScroll: true });
  if (earlier.type === "text" && earlier.value !== earlier.dataset.sent) now.value = earlier.value;
}

function textBox(id, value, ariaLabel, onchange) {
  const box = element("input", { type: "text", id, value, ariaLabel });
  const send = () => {
    if (box.isConnected && box.value !== box.dataset.sent) onchange((box.dataset.sent = box.value));
  };
  box.dataset.sent = value;
  box.onblur = () => setTimeout(send); // a box that a redrawing has just removed sends nothing
  box.addEventListener("keydown", (event) => event.key === "Enter" && send());
  return box;
}

function drawActivity({ phase, seconds, progress }) {
  const bar = byId("activity");
  bar.hidden = !phase;
  if (!phase) return;
  if (bar.dataset.shown !== phase + state.lang) {
    bar.dataset.shown = phase + state.lang;
    const stop = button(say(phase === "solving" ? "stop_and_keep" : "stop"), () => ask("stop", {}, ""), { id: "stop" });
    fill("activity", element("progress"), element("span"), stop);
  }
  const [meter, text] = bar.children;
  if (progress[1]) Object.assign(meter, { max: progress[1], value: progress[0] });
  text.textContent = `${say(phase)}${seconds ? ` ${seconds} ${say("seconds")}` : ""}`;
}

function topBar() {
  const languages = [["en", "English"], ["uk", "Українська"]];
  return [
    element("h1", {}, "relnorm"),
    element("span", {}, state.reading?.kind),
    state.reading && button(say("start_again"), () => confirm(say("really_start_again")) && act("clear")),
    Object.assign(choice(languages, state.lang, (lang) => act("speak", { lang }), say("language")), { id: "language" }),
  ];
}

function startStep() {
  const { reading } = state;
  const picker = element("input", { type: "file", id: "files", multiple: true, hidden: true });
  picker.onchange = () => upload([...picker.files]);
  const worked = state.worked.map((name) => button(say(name), () => act("open_worked", { name }), { id: name }));
  const kinds = Object.assign(choice(state.kinds, view.kind, (kind) => (view.kind = kind), say("job")), { id: "kind" });
  const roles = [["", say("not_read")], ...(reading?.roles ?? [])];
  const files = (reading?.files ?? []).map(([name, role]) =>
    element("label", {}, `${name} `, choice(roles, role, (role) => act("give_role", { name, role }), name)),
  );
  const browse = button(say("choose_files"), () => picker.click());
  if (reading) {
    return [element("h2", {}, say("step_start")), element("div", { className: "row" }, files, browse, picker)];
  }
  return [
    element("h2", {}, say("step_start")),
    element("p", {}, say("from_worked")),
    element("div", { className: "row" }, worked),
    element(
      "div",
      { className: "drop" },
      element("p", {}, say("from_files")),
      element("div", { className: "row" }, element("label", {}, `${say("job")} `, kinds), browse, picker),
    ),
  ];
}

function pager(count, start, move) {
  const size = state.rows_at_once;
  return count > size && element(
    "span",
    {},
    button("‹", () => move(start - size), { disabled: start === 0, ariaLabel: say("earlier_rows") }),
    ` ${start + 1}–${Math.min(start + size, count)} / ${count} `,
    button("›", () => move(start + size), { disabled: start + size >= count, ariaLabel: say("later_rows") }),
  );
}

function show(change) {
  Object.assign(view, change);
  return draw();
}

async function tablesStep() {
  const { reading } = state;
  if (!reading) return [];
  const assumed = messages("assumed", reading.assumptions);
  const head = [
    element("h2", {}, say("step_tables")),
    messages("error", reading.errors),
    messages("warning", reading.warnings),
    assumed && element("details", {}, element("summary", {}, `${say("assumed")} (${reading.assumptions.length})`), assumed),
  ];
  if (!reading.sheets.length) return [...head, element("p", { className: "quiet" }, say("no_sheets"))];
  if (view.sheet >= reading.sheets.length) view.sheet = 0;
  const query = () => ({ number: view.sheet, start: view.start, marked: Number(view.marked) });
  let page = await get("sheet", query());
  if (view.start && !page.rows.length) page = await get("sheet", { ...query(), start: (view.start = 0) });
  const sheet = reading.sheets[view.sheet];
  const tabs = reading.sheets.map((each, number) =>
    button([each.file, each.sheet].filter(Boolean).join(" · "), () => show({ sheet: number, start: 0 }), {
      ariaPressed: String(number === view.sheet),
      className: each.has_errors ? "has-errors" : "",
    }),
  );
  const marked = element("input", { type: "checkbox", id: "marked", checked: view.marked });
  marked.onchange = () => show({ marked: marked.checked, start: 0 });
  const key = [...SEVERITY, "unread"].map((kind) => element("span", { className: `key ${kind}` }, say(kind)));
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, element("th"), sheet.columns.map((column) => columnHead(sheet, column)))),
    element("tbody", {}, page.rows.map((row) => sheetRow(sheet, row))),
  );
  return [
    ...head,
    element("div", { className: "row" }, tabs),
    element("div", { className: "scroll", id: "sheet" }, table),
    element(
      "div",
      { className: "row" },
      pager(page.count, view.start, (start) => show({ start })),
      element("label", {}, marked, ` ${say("only_marked")}`),
      key,
      element("span", { className: "quiet" }, say("how_to_edit")),
    ),
    sheet.choices && fileChoices(sheet),
  ];
}

function fileChoices(sheet) {
  const { choices, file } = sheet;
  const choose = (key, name, text) => act("choose", { file, key, name, text });
  // A box for each choice that has been made, and an empty one for the next.
  const lines = (key, options, shown) => {
    const made = Object.entries(choices[key] ?? {}).filter(([, value]) => shown(value) !== undefined);
    return [...made.map(([name, value]) => [name, shown(value)]), [view[key], ""]].map(([name, text], at) => {
      const entries = text ? [options.find(([own]) => own === name) ?? [name, name]] : options;
      const list = choice(entries, name, (chosen) => (view[key] = chosen), `${say(key)} ${at + 1}`);
      const box = textBox(`${key}-${at}`, text, say(`${key}_is`), (typed) => choose(key, list.value, typed));
      return element("div", { className: "row" }, say(key), list, say(`${key}_is`), box);
    });
  };
  const sheets = [["", say("fitting_sheet")], ["*", say("every_sheet")], ...sheet.sheets_in_file.map((own) => [own, own])];
  const sheetList = choice(sheets, choices.sheet ?? "", (chosen) => choose("sheet", "", chosen), say("sheets"));
  const headers = sheet.columns.filter((each) => each.header).map((each) => [each.header, each.header]);
  const details = element("details", { id: "choices", open: view.open, ontoggle: () => (view.open = details.open) });
  details.append(
    element("summary", {}, say("choices")),
    sheet.sheets_in_file.length > 1 ? element("div", { className: "row" }, say("sheets"), sheetList) : "",
    ...lines("where", headers, (value) => value.not && [value.not].flat().join("; ")),
    ...lines("defaults", sheet.fields.map((each) => [each.field, each.label]), String),
    ...(choices.record_keys.length ? lines("record", choices.record_keys.map((key) => [key, say(key)]), String) : []),
  );
  return details;
}

function columnHead(sheet, column) {
  const head = element("th", { title: column.reason ?? "" }, column.column);
  if (column.is_fixed || sheet.is_turned) {
    head.append(element("div", { className: "quiet" }, column.use === "used" ? say("read_with_others") : ""));
    return head;
  }
  const isUnique = sheet.columns.filter((other) => other.header === column.header).length === 1;
  const place = { file: sheet.file, header: isUnique ? column.header : "", letter: column.column };
  const map = (field, unit) => act("map_column", { ...place, field, unit });
  const fields = [["", say("not_read")], ...sheet.fields.map((each) => [each.field, each.label])];
  const own = sheet.fields.find((each) => each.field === column.field);
  if (column.field && !own) fields.push([column.field, column.field]);
  head.append(choice(fields, column.field ?? "", (field) => map(field, ""), `${say("field")} ${column.column}`));
  if (own?.units.length) {
    const units = [...new Set([column.unit, "", ...own.units])].map((unit) => [unit, unit || say("no_unit")]);
    head.append(choice(units, column.unit, (unit) => map(column.field, unit), `${say("unit")} ${column.column}`));
  }
  return head;
}

function sheetRow(sheet, row) {
  const cells = sheet.columns.map((column, at) => {
    const marks = row.marks.filter(([own]) => own === at);
    const worst = SEVERITY.find((kind) => marks.some(([, own]) => own === kind));
    const address = column.column + row.line;
    let text = row.cells[at] ?? "";
    const cell = element("td", { id: `cell-${address}`, title: marks.map((mark) => mark[2]).join("\n") }, text);
    cell.className = worst ?? (column.use === "used" ? "" : "unread");
    if (sheet.is_turned) return cell;
    const send = () => {
      if (!cell.isConnected || cell.textContent === text) return;
      act("edit", { file: sheet.file, sheet: sheet.sheet, cell: address, value: (text = cell.textContent) });
    };
    cell.contentEditable = "plaintext-only";
    cell.onblur = () => setTimeout(send);
    cell.onkeydown = (event) => {
      if (event.key === "Escape") cell.textContent = text;
      if (event.key === "Enter" || event.key === "Escape") {
        event.preventDefault();
        send();
      }
    };
    return cell;
  });
  const className = row.is_header ? "header" : row.skipped ? "skipped" : "";
  return element("tr", { className, title: row.skipped ?? "" }, element("th", {}, row.line), cells);
}

function goalStep() {
  const { reading } = state;
  if (!reading) return [];
  const field = ({ key, label, value }) =>
    element("label", {}, label, textBox(`setting-${key}`, value, label, (text) => act("set", { key, text })));
  const isChief = (each) => ["target", "budget"].includes(each.key) || (each.value !== "" && each.key !== "title");
  const more = element("details", { open: view.moreSettings, ontoggle: () => (view.moreSettings = more.open) });
  more.append(
    element("summary", {}, say("more_settings")),
    element("div", { className: "settings" }, reading.settings.filter((each) => !isChief(each)).map(field)),
  );
  // The pause lets a box that has just been left send its change first.
  const solve = button(say("solve"), () => setTimeout(() => act("solve"), 50), { id: "solve", className: "main" });
  return [
    element("h2", {}, say("step_goal")),
    element("div", { className: "settings" }, reading.settings.filter(isChief).map(field)),
    more,
    element("div", { className: "row" }, solve, element("span", { className: "quiet" }, say("how_to_set"))),
  ];
}

async function answerStep() {
  const { answer } = state;
  if (!answer) return [];
  const page = await get("decisions", { start: view.firstDecision, find: view.find });
  const figures = answer.figures.flatMap(([label, value]) => [element("dt", {}, label), element("dd", {}, value)]);
  const find = textBox("find", view.find, say("find"), (text) => show({ find: text, firstDecision: 0 }));
  const heads = page.columns.map((column) => element("th", { className: column.is_number ? "number" : "" }, column.label));
  const table = element(
    "table",
    {},
    element("thead", {}, element("tr", {}, heads, element("th"))),
    element("tbody", {}, page.rows.map((row) => decisionRow(page.columns, row))),
  );
  return [
    element("h2", {}, say("step_answer")),
    element("p", { className: `headline ${answer.status}`, id: "headline" }, answer.headline),
    answer.against_optimum && element("p", { className: "messages warning", id: "against" }, answer.against_optimum),
    element(
      "div",
      { className: "beside" },
      element("div", {}, element("dl", {}, figures), messages("warning", answer.warnings)),
      state.curve?.points.length > 1 && curvePanel(state.curve, answer),
    ),
    element("h3", {}, say("decisions")),
    element("div", { className: "scroll", id: "decisions" }, table),
    element(
      "div",
      { className: "row" },
      pager(page.count, view.firstDecision, (firstDecision) => show({ firstDecision })),
      element("label", {}, `${say("find")} `, find),
      page.columns.some((column) => column.pins) && element("span", { className: "quiet" }, say("how_to_pin")),
    ),
  ];
}

function decisionRow(columns, row) {
  const pin = (field, text) => act("pin", { row: row.row, field, text });
  const cells = columns.map((column, at) => {
    const cell = element("td", { className: column.is_number ? "number" : "" });
    const label = `${column.label}: ${row.name}`;
    const isOpen = row.decisions.includes(column.key);
    cell.append(isOpen ? textBox(`pin-${row.row}-${column.key}`, row.cells[at], label, (text) => pin(column.key, text)) : row.cells[at]);
    if (row.hints[at]) cell.append(element("div", { className: "quiet" }, row.hints[at]));
    return cell;
  });
  const release = element("td", {}, row.is_pinned && button(say("release"), () => pin(row.decisions[0], "")));
  return element("tr", { className: row.is_pinned ? "pinned" : "" }, cells, release);
}

function curvePanel(curve, answer) {
  const { points } = curve;
  const moveTo = (point) => act("move_to", { key: curve.setting, text: point.goal });
  const distance = (point) => Math.abs(point.cost - answer.cost);
  const nearest = points.reduce((best, point, at) => (distance(point) < distance(points[best]) ? at : best), 0);
  const slider = element("input", { type: "range", id: "level", min: 0, max: points.length - 1, ariaLabel: say("curve_title") });
  const reading = element("span", { className: "quiet" }, say("how_to_move"));
  slider.value = nearest;
  slider.oninput = () => (reading.textContent = `${points[slider.value].goal}: ≈ ${localised(points[slider.value].cost)}`);
  slider.onchange = () => moveTo(points[slider.value]);
  return element("div", {}, element("h3", {}, say("curve_title")), curvePlot(curve, answer, moveTo), element("div", { className: "row" }, slider, reading));
}

// Probabilities are spaced by the logarithm of their risk, so that 0.9, 0.99 and 0.999 are about evenly apart.
function curvePlot(curve, answer, moveTo) {
  const [width, height, left, bottom, margin] = [520, 230, 72, 38, 16];
  const shape = (tag, attributes, text = "") => {
    const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(text);
    return node;
  };
  const scale = (values, from, to) => {
    const [low, high] = [Math.min(...values), Math.max(...values)];
    return (value) => from + ((to - from) * (value - low)) / (high - low || 1);
  };
  const level = (value) => (curve.is_probability ? -Math.log(Math.max(-Math.log(value || 1e-300), 1e-16)) : value);
  const isShown = answer.status !== "infeasible" && answer.cost !== null;
  const all = isShown ? [...curve.points, answer] : curve.points;
  const x = scale(all.map((point) => point.cost), left, width - 2 * margin);
  const y = scale(all.map((point) => level(point.achieved)), height - bottom, 1.5 * margin);
  const plot = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": say("curve_title") });
  let [lastX, lastY] = [-Infinity, Infinity];
  for (const point of curve.points) {
    const [atX, atY] = [x(point.cost), y(level(point.achieved))];
    if (Math.abs(lastY - atY) > 34) {
      plot.append(shape("line", { x1: left, x2: width - margin, y1: (lastY = atY), y2: atY }));
      plot.append(shape("text", { x: left - 8, y: atY + 4, "text-anchor": "end" }, point.label));
    }
    if (atX - lastX > 95) {
      plot.append(shape("text", { x: (lastX = atX), y: height - 20, "text-anchor": "middle" }, localised(point.cost)));
    }
  }
  plot.append(shape("text", { x: 0, y: 12 }, curve.index), shape("text", { x: width / 2, y: height - 3 }, curve.cost));
  plot.append(shape("polyline", { points: curve.points.map((point) => `${x(point.cost)},${y(level(point.achieved))}`).join(" ") }));
  for (const point of curve.points) {
    const dot = shape("circle", { cx: x(point.cost), cy: y(level(point.achieved)), r: 4 });
    dot.onclick = () => moveTo(point);
    plot.append(dot);
  }
  if (isShown) plot.append(shape("circle", { cx: x(answer.cost), cy: y(level(answer.achieved)), r: 6, class: "chosen" }));
  return plot;
}

function downloadStep() {
  if (!state.reading) return [];
  const offered = REPORTS.filter((each) => state.answer && (each !== "ics" || state.answer.has_calendar));
  if (state.answer && state.answer.status !== "infeasible") offered.push("write_back");
  const buttons = [...offered, "case"].map((each) => button(say(`as_${each}`), () => download(each), { id: `download-${each}` }));
  return [
    element("h2", {}, say("step_downloads")),
    element("div", { className: "row" }, buttons),
    element("p", { className: "quiet" }, say("how_to_repeat")),
  ];
}

addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  upload([...event.dataTransfer.files]);
});
addEventListener("unhandledrejection", (event) => {
  delete document.body.dataset.busy;
  fill("errors", messages("error", [event.reason.message]));
});
document.body.dataset.busy = "yes";
watch();
