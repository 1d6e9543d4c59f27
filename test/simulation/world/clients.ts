import { configureStore } from '@reduxjs/toolkit'
import { createSocket, reliable } from 'rtk-reflex'
import type { Clock } from './clock'
import { type Access, socketsFor } from './network'
import type { Cluster } from './nodes'
import type { Random } from './random'

export interface ClientPlan {
  /** For `createSocket`. */
  options?: object
  /** More parts for the store, such as `createAuth`'s result. */
  parts?(socket): { reducerPath: string; reducer; middleware }[]
  /** Hears each action that reaches the reducers, after them. */
  onAction?(action): void
}

/** A real store on `reliable()`, in a process of its own. It has not connected yet. */
export function createClient(
  { clock, random, log }: { clock: Clock; random: Random; log },
  cluster: Cluster,
  name: string,
  { options, parts = () => [], onAction }: ClientPlan = {},
) {
  const process = { name, isDead: false }
  const usual = { delay: random.pick([0, 2, 20]) }
  const access: Access = {
    process,
    pace: { up: usual, down: usual },
    kernelBuffer: random.pick([0, 64_000, 4_000_000]),
    offlineUntil: 0,
  }
  const sockets = socketsFor(clock, log, access, () => random.pick(cluster.serving()))
  const transport = reliable({ create: sockets.create })
  const socket = createSocket({ url: 'ws://simulated', transport, ...options })
  const all = [socket, ...parts(socket)]
  const watcher = () => (next) => (action) => {
    const result = next(action)
    onAction?.(action)
    return result
  }
  const store = clock.within(process, () =>
    configureStore({
      reducer: Object.fromEntries(all.map(({ reducerPath, reducer }) => [reducerPath, reducer])),
      middleware: (getDefault) =>
        getDefault({ serializableCheck: false, immutableCheck: false })
          .prepend(all.map(({ middleware }) => middleware))
          .concat(watcher),
    }),
  )

  return {
    name,
    process,
    access,
    socket,
    store,
    /** Its latest connection, for harming it. */
    line: () => sockets.connection,
    connection: () => socket.selectors.selectConnection(store.getState() as never),
    /** Runs a task as this client, when the clock next advances. */
    run: (task: () => void) => void clock.after(0, task, process),
    /** Sets the pace of its connection, and of those to come. Without one, it is as at first. */
    slow(pace: Access['pace'] = { up: usual, down: usual }) {
      access.pace = pace
      if (!sockets.connection) return
      sockets.connection.up.pace = pace.up
      sockets.connection.down.pace = pace.down
    },
    /** As when its tab crashes. */
    kill() {
      process.isDead = true
      sockets.connection?.cut()
    },
  }
}

export type Client = ReturnType<typeof createClient>
