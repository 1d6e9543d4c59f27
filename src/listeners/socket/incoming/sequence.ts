export interface Sequence {
  /** Runs the task now, or after the earlier ones if any of them returned a promise. */
  run: (task: () => unknown) => void
  /** Calls back once every task so far has finished or been dropped. */
  afterAll: (callback: () => void) => void
  /** Forgets the tasks that have not started. */
  drop: () => void
}

/** Keeps messages in order when a step, such as reading a Blob, is sometimes asynchronous. */
export function createSequence(onError: (error: unknown) => void): Sequence {
  let busy: Promise<unknown> | undefined
  let generation = 0

  function waitFor(work: PromiseLike<unknown>): void {
    const tail = (busy = Promise.resolve(work)
      .catch(onError)
      .then(() => {
        if (busy === tail) busy = undefined
      }))
  }

  return {
    run(task) {
      const queuedIn = generation
      if (busy) return waitFor(busy.then(() => queuedIn === generation && task()))
      try {
        const result = task()
        if (result instanceof Promise) waitFor(result)
      } catch (error) {
        onError(error)
      }
    },
    afterAll: (callback) => (busy ? waitFor(busy.then(callback)) : callback()),
    drop: () => generation++,
  }
}
