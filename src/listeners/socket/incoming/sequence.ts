export interface Sequence {
  /** Changes at each `drop`. */
  generation: number
  /** Makes a task run when it is called, or after the earlier ones if any of them returned a promise. */
  inOrder: <Args extends unknown[]>(task: (...args: Args) => unknown) => (...args: Args) => void
  /** Goes on with a promise's result, unless there has been a `drop` meanwhile. */
  later: <Value>(promise: Promise<Value>, next: (value: Value) => unknown) => Promise<unknown>
  /** Calls back once every task so far has finished or been dropped. */
  afterAll: (callback: () => void) => void
  /** Forgets the tasks that have not started. */
  drop: () => void
}

/** Keeps messages in order when a step, such as reading a Blob, is sometimes asynchronous. */
export function createSequence(onError: (error: unknown) => void): Sequence {
  let busy: Promise<unknown> | undefined

  function waitFor(work: Promise<unknown>): void {
    const tail = (busy = work.catch(onError).then(() => {
      if (busy === tail) busy = undefined
    }))
  }

  function later<Value>(
    promise: Promise<Value>,
    next: (value: Value) => unknown,
  ): Promise<unknown> {
    const { generation } = sequence
    return Promise.resolve(promise).then(
      (value) => generation === sequence.generation && next(value),
    )
  }

  // Apart from `inOrder`, so that a task that runs at once makes no closure.
  const postpone = <Args extends unknown[]>(
    task: (...args: Args) => unknown,
    ...args: Args
  ): Promise<unknown> => later(busy!, () => task(...args))

  const sequence: Sequence = {
    generation: 0,
    inOrder:
      (task) =>
      (...args) => {
        try {
          const result = busy ? postpone(task, ...args) : task(...args)
          if (result instanceof Promise) waitFor(result)
        } catch (error) {
          onError(error)
        }
      },
    later,
    afterAll: (callback) => (busy ? waitFor(busy.then(callback)) : callback()),
    drop: () => sequence.generation++,
  }
  return sequence
}
