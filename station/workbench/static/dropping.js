// Copies files and folders that are dropped on the page, or picked, into the workbench's folder.

import {byId} from "./dom.js";
import {Refusal, upload} from "./server.js";

/** `folder` gives the folder that is open, and `whenStored` is called after each batch. */
export function acceptDrops(folder, whenStored) {
  async function store(files) {
    const target = folder(), failures = [];
    let stored = 0;
    for await (const [name, file] of files) {
      byId("upload-status").textContent = `Adding ${name}`;
      await upload(target === "." ? name : `${target}/${name}`, file).then(() => stored++, error => failures.push(error.message));
    }
    byId("upload-status").textContent = `Added ${stored} ${stored === 1 ? "file" : "files"}.`;
    await whenStored();
    if (failures.length) throw new Refusal(failures[0] + (failures.length > 1 ? ` (and ${failures.length - 1} more were not added)` : ""));
  }

  const picker = byId("file-picker");
  byId("add-files").onclick = () => picker.click();
  picker.onchange = () => {
    const files = [...picker.files].map(file => [file.name, file]);
    picker.value = "";
    return store(files);
  };
  addEventListener("dragover", event => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", event => event.relatedTarget || document.body.classList.remove("dropping"));
  addEventListener("drop", event => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    // The items can be asked for only during the event.
    const items = [...event.dataTransfer.items].filter(item => item.kind === "file");
    store(filesIn(items.map(item => item.webkitGetAsEntry() ?? item.getAsFile()), ""));
  });
}

/** Yields [path, file] for all that is not hidden in these files and folders. */
async function* filesIn(entries, parent) {
  for (const entry of entries.filter(({name}) => !name.startsWith("."))) {
    if (entry instanceof File) {
      yield [parent + entry.name, entry];
    } else if (entry.isFile) {
      yield [parent + entry.name, await new Promise((resolve, reject) => entry.file(resolve, reject))];
    } else {
      const reader = entry.createReader(), batch = () => new Promise((resolve, reject) => reader.readEntries(resolve, reject));
      for (let more = await batch(); more.length; more = await batch()) yield* filesIn(more, `${parent}${entry.name}/`);
    }
  }
}
