type Timer = ReturnType<typeof setTimeout>

/** Keeps a timer from holding Node open. In a browser, a timer is only a number. */
export function unref(timer: Timer): Timer {
  ;(timer as Partial<Timer>).unref?.()
  return timer
}

export const sleep = (ms: number): Promise<void> =>
  new Promise((resolve) => unref(setTimeout(resolve, ms)))

/** Runs after all that this turn of the event loop has to do, promises included. */
export function afterTick(task: () => void): void {
  if (typeof setImmediate === 'function') setImmediate(task)
  else setTimeout(task)
}

/** How often to look for what is `ms` old. */
export const sweepInterval = (ms: number): number => Math.max(5, Math.min(1000, ms / 4))
