// Lets the page answer its user during long work.

let lastPause = 0;

/** Long loops ask this, so that the page can answer its user. */
export function pauseIsDue() {
  return performance.now() - lastPause > 12;
}

/** A message, unlike a timer, comes at once even in a hidden page. */
export async function pause() {
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.onmessage = resolve;
    port2.postMessage(null);
  });
  port1.close();
  lastPause = performance.now();
}

export function sleep(milliseconds = 1) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}
