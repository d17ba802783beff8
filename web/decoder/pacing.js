// Pauses long work now and then, so that the page stays responsive.

let lastPause = 0;

/** Whether the work has held the thread for long enough that it should call `pause`. */
export function pauseIsDue() {
  return performance.now() - lastPause > 12;
}

/** Lets the event loop run. It waits for a message, which unlike a timer is not delayed in a hidden page. */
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
