// Reloads the shell's page to show the next state, but not while someone is zooming or reading.

const SOON = 3000, AFTER_A_TOUCH = 30000;  // milliseconds

let reload = setTimeout(() => location.reload(), SOON);
for (const event of ["pointerdown", "wheel", "keydown"]) {
  addEventListener(event, () => {
    clearTimeout(reload);
    reload = setTimeout(() => location.reload(), AFTER_A_TOUCH);
  }, true);
}
