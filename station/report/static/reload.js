// Reloads the shell's page to show the next state, but not while someone is zooming or reading.

let reload = setTimeout(() => location.reload(), 3000);
for (const event of ["pointerdown", "wheel", "keydown"]) {
  addEventListener(event, () => {
    clearTimeout(reload);
    reload = setTimeout(() => location.reload(), 30000);
  }, true);
}
