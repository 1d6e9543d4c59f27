import { memoryBackplane } from '../../src/server/backplanes/memory'
import type { Backplane, BackplaneNode } from '../../src/server/backplanes/types'

/** Runs tasks in order, a timer's tick late, while it is let. */
function delayLine(isPaused: () => boolean) {
  const tasks = []
  function run() {
    if (isPaused()) return void setTimeout(run, 5).unref()
    for (const task of tasks.splice(0)) task()
  }
  return (task) => tasks.push(task) === 1 && setTimeout(run)
}

/**
 * A memory backplane as if it were across a network. Calls, their answers and messages each take time
 * on a line of their own. It can be unreachable, and the nodes on it can die.
 */
export function distantBackplane() {
  const store = memoryBackplane()
  const retention = { ttl: 60_000, maxAge: 60_000, maxCount: 1, maxBytes: 1 }
  // This one also keeps the data when all the others have gone.
  const observer = store.open({ retention, onMessages() {}, onNotice() {}, onError() {} })
  const deaths = new Map<string, () => void>()
  const streams = new Set<string>()

  const backplane: Backplane = {
    open(options) {
      let isDead = false
      const line = (isSlow = () => false) => delayLine(() => isDead || control.isDown || isSlow())
      const [out, back, feed] = [line(), line(), line(() => control.slow === 'messages')]
      const outToEveryone = line(() => control.slow === 'everyone')
      const node = store.open({
        ...options,
        onMessages: (...args) => feed(() => options.onMessages(...args)),
        onNotice: (...args) => feed(() => options.onNotice(...args)),
      })
      deaths.set(node.id, () => {
        isDead = true
        void node.close()
      })
      const remote =
        (name) =>
        (...args) =>
          new Promise((resolve) => {
            if (name === 'subscribe') streams.add(args[0])
            const via = args[0] === '*' ? outToEveryone : out
            via(() => {
              const result = Promise.resolve(node[name](...args))
              result.catch(() => {})
              back(() => resolve(result))
            })
          })
      const { id, available: _, stats: __, close, ...calls } = node
      return {
        ...Object.fromEntries(Object.keys(calls).map((name) => [name, remote(name)])),
        id,
        close,
        get available() {
          return !control.isDown
        },
      } as BackplaneNode
    },
  }

  const control = {
    backplane,
    observer,
    isDown: false,
    /** Holds back only the messages to the nodes, or only the calls on the stream to everyone. */
    slow: undefined as 'messages' | 'everyone' | undefined,
    /** Cuts off for good the node that was opened `index`th, as SIGKILL would. */
    kill: (index: number) => [...deaths.values()][index](),
    lose: (lost: Iterable<string> = streams) => {
      for (const stream of lost) observer.unsubscribe(stream, true)
    },
  }
  return control
}
