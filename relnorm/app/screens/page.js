// The browser's half of the page: the grids, files that are dropped or downloaded, and the keyboard's shortcuts.
// Every text of a user's is set as text, and never as markup.

class ChoiceEditor {
  init({ value, choices, stopEditing }) {
    this.select = document.createElement("select");
    this.select.append(...choices.map(([own, label]) => new Option(label, own)));
    this.select.value = this.chosen = value;
    this.select.addEventListener("change", () => {
      this.chosen = this.select.value;
      stopEditing();
    });
  }
  getGui() { return this.select; }
  getValue() { return this.chosen; }
  afterGuiAttached() {
    this.select.focus();
    try { this.select.showPicker(); } catch { /* the list then opens as any other does */ }
  }
}

class Grid {
  key = "";
  rows = new Map();
  looks = { columns: [], marks: {}, pinned: [] };
  sought = "";
  onlyMarked = false;

  constructor(name, api) {
    Object.assign(this, { name, api });
    api.updateGridOptions({
      isExternalFilterPresent: () => Boolean(this.sought) || this.onlyMarked,
      doesExternalFilterPass: ({ data }) => this.rank(data) !== 0 || this.isFound(data),
      postSortRows: ({ nodes }) => this.putInOrder(nodes),
    });
    api.addEventListener("cellEditingStarted", ({ data }) => {
      if (this.looks.grows && data.id === this.last) this.add([[data.id + 1, []]]);
    });
    api.addEventListener("cellEditingStopped", () => setTimeout(() => this.reshape()));
    api.addEventListener("cellClicked", ({ node, column }) => {
      if (node.rowPinned && !this.isEditing()) {
        api.startEditingCell({ rowIndex: node.rowIndex, rowPinned: "top", colKey: column });
      }
    });
  }

  isEditing() { return this.api.getEditingCells().length > 0; }
  mark(...place) { return this.looks.marks[place.join(":")] ?? ["", ""]; }

  // However the table is sorted or searched, its headers stay above, and its blank rows for new ones below.
  rank(row) {
    return this.mark(row.id)[0] === "header" ? -1 : Number(this.looks.grows && row.id > this.lastFilled);
  }

  putInOrder(nodes) {
    const isSorted = this.api.getColumnState().some((each) => each.sort);
    nodes.sort(({ data: one }, { data: other }) =>
      this.rank(one) - this.rank(other) || (isSorted && !this.rank(one) ? 0 : one.id - other.id));
  }

  isFound(row) {
    const isMarked = () => this.looks.columns.some((_, at) => /error|warning/.test(this.mark(row.id, at)[0]));
    return row.cells.some((text) => text?.toLowerCase().includes(this.sought)) && (!this.onlyMarked || isMarked());
  }

  find(sought, onlyMarked) {
    Object.assign(this, { sought: sought.toLowerCase(), onlyMarked });
    this.api.onFilterChanged();
  }

  add(rows) {
    const add = rows.filter(([id]) => !this.rows.has(id)).map(([id, cells]) => ({ id, cells }));
    for (const [id, cells] of rows) Object.assign(this.rows.get(id)?.cells ?? [], cells);
    for (const row of add) this.rows.set(row.id, row);
    this.last = this.lastFilled = 0;
    for (const { id, cells } of this.rows.values()) {
      this.last = Math.max(this.last, id);
      if (id > this.lastFilled && cells.some(Boolean)) this.lastFilled = id;
    }
    if (add.length) this.api.applyTransaction({ add });
  }

  show({ key, is_another, looks, cells, added, removed }) {
    if (is_another) {
      this.api.stopEditing();
      this.rows.clear();
      this.shape = "";
      this.api.updateGridOptions({ rowData: [], columnDefs: [] });
    }
    this.key = key;
    this.looks = looks ?? this.looks;
    for (const [id, texts] of cells) Object.assign(this.rows.get(id)?.cells ?? [], texts);
    const remove = removed.map((id) => this.rows.get(id)).filter((row) => row && this.rows.delete(row.id));
    if (remove.length) this.api.applyTransaction({ remove });
    this.add(added);
    this.reshape();
    this.api.refreshCells({ force: true });
  }

  // New columns would close an open editor, so they wait for it.
  reshape() {
    const { columns, pinned, widths, grows } = this.looks;
    const shape = JSON.stringify([columns.map((each) => [each.title, each.is_editable, each.is_spare]), pinned]);
    if (shape === this.shape || this.isEditing()) return;
    this.shape = shape;
    const lines = {
      colId: "line", headerName: "", pinned: "left", width: 76, cellClass: "line", sortable: false, hide: !grows,
      cellDataType: false, suppressNavigable: true,
      valueGetter: ({ data, node }) => (node.rowPinned ? pinned[node.rowIndex] : data.id),
    };
    this.api.updateGridOptions({
      columnDefs: [lines, ...columns.map((column, at) => this.definition(column, at, widths[at]))],
      pinnedTopRowData: pinned.map((_, at) => ({ id: `choice${at}`, cells: [] })),
    });
  }

  definition(column, at, width) {
    const choice = (node) => this.looks.columns[at]?.choices[node.rowIndex] ?? ["", "", []];
    const isOpen = (row) => column.is_editable && this.mark(row.id)[0] !== "group";
    const classes = ({ data, node }) => (node.rowPinned ? [choice(node)[2].length ? "choice" : "fixed"] : [
      this.mark(data.id)[0],
      ...this.mark(data.id, at)[0].split(" "),
      this.looks.columns[at]?.is_unread && "unread",
      column.is_number && "number",
      isOpen(data) && !this.looks.grows && "open",
    ]);
    return {
      colId: String(at), headerName: column.title, width, wrapHeaderText: true, autoHeaderHeight: true,
      cellDataType: false, type: column.is_number ? "rightAligned" : undefined,
      editable: ({ data, node }) => (node.rowPinned ? choice(node)[2].length > 0 : isOpen(data)),
      pinned: !at && !this.looks.grows,
      suppressNavigable: ({ data }) => column.is_spare && this.rank(data) >= 0,
      valueGetter: ({ data, node }) => (node.rowPinned ? choice(node)[0] : data.cells[at] ?? ""),
      valueFormatter: ({ value, node }) => (node.rowPinned ? choice(node)[1] : value),
      valueSetter: ({ data, node, newValue }) => this.set(data, node, at, newValue ?? ""),
      cellEditorSelector: ({ node }) =>
        (node.rowPinned ? { component: ChoiceEditor, params: { choices: choice(node)[2] } } : undefined),
      cellClass: (cell) => classes(cell).filter(Boolean),
      tooltipValueGetter: ({ data }) => data && (this.mark(data.id, at)[1] || this.mark(data.id)[1]),
      comparator: (one, other) => this.compare(one, other),
    };
  }

  compare(one, other) {
    const [first, second] = [one, other].map((text) =>
      parseFloat(text.replaceAll(this.looks.thousands, "").replace(/\s/g, "").replace(",", ".")));
    return isNaN(first) - isNaN(second) || first - second || one.localeCompare(other, undefined, { numeric: true });
  }

  report(what, details) { emitEvent(`${this.name}_${what}`, { key: this.key, ...details }); }

  set(row, node, column, text) {
    if (node.rowPinned) {
      const [held] = this.looks.columns[column].choices[node.rowIndex];
      if (text !== held) this.report("chosen", { column, value: text });
    } else if (text !== (row.cells[column] ?? "")) {
      row.cells[column] = text;
      this.report("typed", { line: row.id, column, text });
    }
    return true;
  }

  focused() {
    const cell = this.api.getFocusedCell();
    const row = cell && !cell.rowPinned && this.api.getDisplayedRowAtIndex(cell.rowIndex)?.data;
    return row && { row, index: cell.rowIndex, column: Number(cell.column.getColId()) || 0 };
  }

  // A block goes into the rows as they are shown, from the cell that has the focus.
  paste(text) {
    const cell = this.focused();
    if (!cell || !this.looks.grows) return;
    const lines = text.split("\n").map((_, at) => this.api.getDisplayedRowAtIndex(cell.index + at)?.data.id);
    this.report("pasted", { lines: lines.filter(Boolean), column: cell.column, text });
  }

  deleteRows() {
    const ticked = this.api.getSelectedRows();
    const rows = ticked.length ? ticked : [this.focused()?.row].filter(Boolean);
    this.report("deleted", { lines: rows.map((row) => row.id) });
    this.api.deselectAll();
  }

  goTo(line, column) {
    const index = this.api.getRowNode(String(line ?? this.last))?.rowIndex;
    if (index == null) return;
    this.api.ensureIndexVisible(index);
    this.api.ensureColumnVisible(String(column));
    setTimeout(() => this.api.setFocusedCell(index, String(column)));
  }
}

window.relnorm = {
  grids: {},
  waiting: {},
  replies: [],
  gridReady(id, name, api) {
    this.grids[id] = new Grid(name, api);
    api.addEventListener("gridPreDestroyed", () => delete this.grids[id]);
    for (const [method, values] of this.waiting[id]?.splice(0) ?? []) this.call(id, method, values);
  },
  call(id, method, values) {
    if (this.grids[id]) this.grids[id][method](...values);
    else (this.waiting[id] ??= []).push([method, values]);
  },
  speak(language, ifStopped) {
    document.documentElement.lang = language;
    document.getElementById("popup").textContent = ifStopped;
  },
  // Resolves once the program has dealt with all that was sent, to whether it is still busy with any of it.
  ask() {
    return new Promise((reply) => emitEvent("asked", { number: this.replies.push(reply) - 1 }));
  },
  chooseFiles() { document.getElementById("files").click(); },
  async patiently(work) {
    document.body.classList.add("waiting");
    await work.finally(() => document.body.classList.remove("waiting"));
  },
  upload(files) { return this.patiently(this.sendFiles(files)); },
  download(what, answer) { return this.patiently(this.fetchFile(what, answer)); },
  async sendFiles(files) {
    const tickets = [];
    for (const file of files) {
      const sent = fetch(`/upload?name=${encodeURIComponent(file.name)}`, { method: "POST", body: file });
      const reply = await sent.catch(() => null);
      if (!reply?.ok) return emitEvent("refused", { name: file.name, text: await reply?.text() });
      tickets.push(await reply.json());
    }
    if (tickets.length) emitEvent("dropped", { tickets });
  },
  async fetchFile(what, answer) {
    await this.ask(); // or the request might overtake the last edit
    const reply = await fetch(`/download/${what}${answer ? `?answer=${answer}` : ""}`);
    if (!reply.ok) return emitEvent("refused", { text: await reply.text() });
    const link = document.createElement("a");
    link.download = decodeURIComponent(reply.headers.get("Content-Disposition").split("''")[1]);
    link.href = URL.createObjectURL(await reply.blob());
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  },
};

const gridAround = ({ target }) => relnorm.grids[target.closest?.(".nicegui-aggrid")?.dataset.grid];
// The grid in which an event happened, unless one of its cells is being typed into.
const gridAt = (event) => !event.target.closest?.("input[type=text], select") && gridAround(event);

// A block does not go into the one cell that is being typed into.
addEventListener("paste", (event) => {
  const text = event.clipboardData.getData("text/plain");
  const grid = /[\t\n]/.test(text.trim()) ? gridAround(event) : gridAt(event);
  if (!grid) return;
  event.preventDefault();
  grid.api.stopEditing(true);
  grid.paste(text);
});
addEventListener("copy", (event) => {
  const cell = gridAt(event) && gridAt(event).focused();
  if (!cell) return;
  event.clipboardData.setData("text/plain", cell.row.cells[cell.column] ?? "");
  event.preventDefault();
});
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  event.preventDefault();
  relnorm.upload([...event.dataTransfer.files]);
});
addEventListener("change", ({ target }) => {
  if (target.id === "files") relnorm.upload([...target.files]).finally(() => (target.value = ""));
});

// Tab walks through a grid's cells, so Escape leaves it, for whatever comes after it.
addEventListener("keydown", (event) => {
  if (event.key === "Escape" && gridAt(event)) event.target.closest(".nicegui-aggrid").nextElementSibling.focus();
}, true);

// A shortcut presses its button. What is being typed counts first, but a box of text keeps its own undo.
addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input[type=text], input[type=date]");
  const undoing = isTyping ? {} : { KeyZ: event.shiftKey ? "redo" : "undo", KeyY: "redo" };
  const name = (event.ctrlKey || event.metaKey) && !event.altKey && { Enter: "solve", KeyS: "save", ...undoing }[event.code];
  if (!name) return;
  event.preventDefault();
  event.stopPropagation();
  if (isTyping) event.target.blur();
  gridAround(event)?.api.stopEditing();
  setTimeout(() => document.querySelector(`[data-name=${name}]`)?.click());
}, true);
